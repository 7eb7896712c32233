// Measures ID3 and APE tags, so that readers can step over them. mediabunny does that only inside its own readers.
import { type Bytes, tagAt, viewOf } from '../bytes.ts';

const ID3V1_SIZE = 128;
const APE_HEADER_SIZE = 32;

function tagSize(head: Uint8Array): number {
  if (head.length >= 10 && tagAt(head, 0, 3) === 'ID3' && head[3] < 5) {
    const footer = head[5] & 0x10 ? 10 : 0;
    return 10 + footer + head.subarray(6, 10).reduce((sum, byte) => sum * 128 + (byte & 127), 0);
  }
  if (head.length < APE_HEADER_SIZE) return 0;
  if (tagAt(head, 0, 8) === 'APETAGEX')
    return APE_HEADER_SIZE + (head[23] & 0x20 ? viewOf(head).getUint32(12, true) : 0);
  return tagAt(head, 0, 3) === 'TAG' ? ID3V1_SIZE : 0;
}

/** The place after any ID3 and APE tags at `at`. It lies beyond the file's end if one is cut. */
export async function afterTags(bytes: Bytes, at: number): Promise<number> {
  for (;;) {
    const size = tagSize(await bytes.read(at, at + APE_HEADER_SIZE));
    if (size === 0) return at;
    at += size;
  }
}
