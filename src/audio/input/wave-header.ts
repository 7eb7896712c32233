import { type Bytes, type Patch, tagAt, viewOf } from './bytes.ts';

const UNKNOWN_SIZE = [0xff, 0xff, 0xff, 0xff];
/** Recorders that cannot go back to their header put a length near 2 or 4 GiB there. */
const isPlaceholder = (size: number): boolean => [2 ** 31, 2 ** 32].some((top) => size <= top && size >= top - 2 ** 17);
const INTEGER_PCM = 1;

/** What is wrong with a WAV header. */
export interface WaveFindings {
  /** Make the header tell the truth about the samples that are there. */
  patches: Patch[];
  /** The header promises more samples than the file has. */
  cut: boolean;
}

/** Checks a WAV file's stated lengths against its real one. mediabunny would stop at a length that is too short. */
export async function inspectWave(bytes: Bytes): Promise<WaveFindings> {
  const magic = tagAt(await bytes.read(0, 4), 0);
  const little = magic !== 'RIFX';
  const patches: Patch[] = [{ at: 4, bytes: UNKNOWN_SIZE }];
  if (magic === 'BW64') patches.push({ at: 0, bytes: new TextEncoder().encode('RF64') });
  let longSize: { at: number; value: number } | undefined;

  for (let at = 12; at + 8 <= bytes.size; ) {
    const chunk = await bytes.read(at, at + 24);
    const view = viewOf(chunk);
    const tag = tagAt(chunk, 0);
    const size = view.getUint32(4, little);
    if (tag === 'data') {
      const stated = longSize?.value ?? size;
      const end = at + 8 + stated;
      if (!(await endsData(bytes, end, little))) {
        patches.push(longSize ? { at: longSize.at, bytes: new Uint8Array(8) } : { at: at + 4, bytes: UNKNOWN_SIZE });
      }
      const isUnknown = longSize ? stated > Number.MAX_SAFE_INTEGER : isPlaceholder(stated);
      // Some writers count the header as data.
      return { patches, cut: stated > bytes.size && !isUnknown };
    }
    if (tag === 'ds64' && chunk.length === 24) {
      patches.push({ at: at + 8, bytes: new Uint8Array(8) });
      longSize = { at: at + 16, value: Number(view.getBigUint64(16, true)) };
    } else if (tag === 'fmt ' && chunk.length === 24 && little && view.getUint16(8, true) === INTEGER_PCM) {
      // Samples of 12 or 20 bits fill the top of whole bytes.
      const bits = view.getUint16(22, true);
      if (bits < 32) patches.push({ at: at + 22, bytes: [Math.ceil(bits / 8) * 8] });
    }
    if (!isChunkTag(tag)) return { patches, cut: false };
    at += 8 + size + (size & 1);
  }
  return { patches, cut: true };
}

const isChunkTag = (tag: string): boolean => /^[\x20-\x7e]{4}$/.test(tag);

/** Whether the file ends at `end`, or goes on with something other than samples. */
async function endsData(bytes: Bytes, end: number, little: boolean): Promise<boolean> {
  if (end > bytes.size) return false;
  const next = await bytes.read(end, end + 9);
  if (next.length < 8) return true;
  if (tagAt(next, 0, 3) === 'ID3' || (tagAt(next, 0, 3) === 'TAG' && bytes.size - end === 128)) return true;
  // An odd length should be followed by a byte of padding, which some writers leave out.
  return [0, end % 2].some(
    (pad) =>
      pad + 8 <= next.length &&
      isChunkTag(tagAt(next, pad)) &&
      end + pad + 8 + viewOf(next).getUint32(pad + 4, little) <= bytes.size,
  );
}
