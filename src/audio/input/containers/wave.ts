// WAV. mediabunny's reader takes only PCM, A-law and µ-law, and so refuses ADPCM, MP3 and AC-3. It also trusts a stated
// length that is too short, and does not say whether a file is cut or where the next one begins.
import { type Bytes, sliced, tagAt, uint64, viewOf } from '../bytes.ts';
import { hasFrameHeaders } from '../codecs/frames.ts';
import { isPcm } from '../codecs/pcm.ts';
import type { Codec, Packet } from '../codecs/types.ts';
import { packetsFrom } from './blocks.ts';
import { findFrames, openFrameStream } from './frame-stream.ts';
import { beginsAny, SIGNATURE_SIZE, upToNext } from './signatures.ts';
import type { Part } from './types.ts';
import { codecOfWaveFormat, MAX_FORMAT_SIZE } from './wave-format.ts';

/** Recorders that cannot go back to their header put a length near 2 or 4 GiB there. */
const isPlaceholder = (size: number): boolean =>
  size > Number.MAX_SAFE_INTEGER || [2 ** 31, 2 ** 32].some((top) => size <= top && size >= top - 2 ** 17);

const isChunkTag = (tag: string): boolean => /^[\x20-\x7e]{4}$/.test(tag);

/** How far into the data the first frame of MP3 or AC-3 is looked for. */
const MAX_LEADING_BYTES = 64 * 1024;

interface Layout {
  format?: Uint8Array;
  /** `isOpen` if the stated length was wrong, so that the samples are read to the file's end. */
  data?: { start: number; end: number; cut: boolean; isOpen: boolean };
  /** The place after the last chunk. */
  end: number;
}

/** Whether the file ends at `end`, or goes on with something other than samples. */
async function endsData(bytes: Bytes, end: number, little: boolean, isWhole: boolean): Promise<boolean> {
  if (end > bytes.size) return false;
  const next = await bytes.read(end, end + SIGNATURE_SIZE);
  if (next.length < 8) return true;
  if (tagAt(next, 0, 3) === 'ID3' || (tagAt(next, 0, 3) === 'TAG' && bytes.size - end === 128)) return true;
  // Another kind of file may have been joined on.
  if (isWhole && (beginsAny(next) || (await findFrames(bytes, end, end + 1, false)))) return true;
  // An odd length should be followed by a byte of padding, which some writers leave out.
  return [0, end % 2].some(
    (pad) =>
      pad + 8 <= next.length &&
      isChunkTag(tagAt(next, pad)) &&
      end + pad + 8 + viewOf(next).getUint32(pad + 4, little) <= bytes.size,
  );
}

/** Walks the chunks. A stated length of the samples counts only if the file bears it out. */
async function readLayout(bytes: Bytes, little: boolean): Promise<Layout> {
  const layout: Layout = { end: 12 };
  let longSize: number | undefined;
  while (layout.end + 8 <= bytes.size) {
    const chunk = await bytes.read(layout.end, layout.end + SIGNATURE_SIZE);
    const start = layout.end + 8;
    const tag = tagAt(chunk, 0);
    let size = viewOf(chunk).getUint32(4, little);

    if (!isChunkTag(tag) || beginsAny(chunk) || (layout.data && (tag === 'data' || start + size > bytes.size))) break;
    if (tag === 'fmt ') layout.format = await bytes.read(start, start + Math.min(size, MAX_FORMAT_SIZE));
    else if (tag === 'ds64' && chunk.length >= 24) longSize = uint64(viewOf(chunk), 16, true);
    else if (tag === 'data') {
      const stated = longSize ?? size;
      size = (await endsData(bytes, start + stated, little, stated > 0)) ? stated : bytes.size - start;
      // Some writers count the header as data.
      layout.data = {
        start,
        end: start + size,
        cut: stated > bytes.size && !isPlaceholder(stated),
        isOpen: size !== stated,
      };
    }
    const padding = size % 2 && !(await bytes.read(start + size, start + size + 1))[0] ? 1 : 0;
    layout.end = start + size + (layout.data ? padding : size % 2);
  }
  return layout;
}

function durationOf({ codec, sampleRate, blockSize = 1, description }: Codec, size: number): number | undefined {
  if (isPcm(codec)) return Math.floor(size / blockSize) / sampleRate;
  if (codec !== 'adpcm' || !description || description.length < 20) return undefined;
  return (Math.floor(size / blockSize) * viewOf(description).getUint16(18, true)) / sampleRate;
}

/** WAV, with its big-endian and 64-bit kin. */
export async function openWave(file: Bytes): Promise<Part> {
  const little = tagAt(await file.read(0, 4), 0) !== 'RIFX';
  const { format, data, end } = await readLayout(file, little);
  if (!data && end + 8 > file.size) return { tracks: [], size: file.size, cut: true };
  if (!format || !data) throw new Error(`it has no “${format ? 'data' : 'fmt'}” chunk`);
  const codec = codecOfWaveFormat(format, little);

  const firstFrame =
    hasFrameHeaders(codec.codec) && (await findFrames(file, data.start, data.start + MAX_LEADING_BYTES, true));
  if (firstFrame) {
    const stream = await openFrameStream(sliced(file, firstFrame, data.end));
    const size = (): number => (firstFrame + stream.size < data.end - 8 ? firstFrame + stream.size : end);
    return {
      tracks: stream.tracks,
      cut: data.cut,
      get size() {
        return size();
      },
    };
  }

  const bytes = upToNext(data.isOpen ? 'any' : 'wave', sliced(file, 0, data.end));
  const packets = async function* (): AsyncGenerator<Packet, void> {
    yield* packetsFrom(bytes, data.start, codec);
    if (bytes.size < data.end) [part.size, part.cut] = [bytes.size, false];
  };
  const duration = durationOf(codec, data.end - data.start);
  const part: Part = { tracks: [{ codec, duration, packets }], size: end, cut: data.cut };
  return part;
}
