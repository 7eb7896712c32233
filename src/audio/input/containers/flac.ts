// What mediabunny leaves out of FLAC: where a file ends, so that one joined on after it can be read too.
import { type Bytes, viewOf } from '../bytes.ts';
import type { Packet } from '../codecs/types.ts';
import { type LibraryOptions, openWithLibrary } from './library.ts';
import { ANY_SIGNATURE, upToNext } from './signatures.ts';
import type { Part } from './types.ts';

const LAST_BLOCK = 0x80;

/** The place after the blocks of metadata. */
async function firstFrameOf(bytes: Bytes): Promise<number> {
  let at = 4;
  for (let isLast = false; !isLast && at + 4 <= bytes.size; ) {
    const head = await bytes.read(at, at + 4);
    isLast = head[0] >= LAST_BLOCK;
    at += 4 + (viewOf(head).getUint32(0) & 0xff_ffff);
  }
  return at;
}

/** FLAC does not state its size, so it ends with its last frame, or where another begins. */
export async function openFlac(file: Bytes, signal: AbortSignal): Promise<Part> {
  const bytes = upToNext('flac', file);
  const amend: LibraryOptions['amend'] = async (track) => {
    const { packets } = track;
    track.counted = true;
    track.packets = async function* (): AsyncGenerator<Packet, void> {
      let end = await firstFrameOf(file);
      let last: Uint8Array = new Uint8Array();
      for await (const packet of packets()) {
        end += last.length;
        last = packet.data;
        yield packet;
      }
      // A frame ends only where the next begins, so the last may take in the start of whatever follows.
      const text = Array.from(last, (byte) => String.fromCharCode(byte)).join('');
      const next = text.search(new RegExp(`${ANY_SIGNATURE.source}|ID3[\\x02-\\x04]\\0`, 's'));
      part.size = Math.min(end + (next < 0 ? last.length : next), bytes.size);
    };
  };
  const part = await openWithLibrary(bytes, signal, { whole: file, amend });
  return part;
}
