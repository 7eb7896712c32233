// AVI, which mediabunny does not read.
import { type Bytes, chunksOf, sliced, tagAt, viewOf } from '../bytes.ts';
import type { Packet } from '../codecs/types.ts';
import type { Part, Track } from './types.ts';
import { codecOfWaveFormat, MAX_FORMAT_SIZE } from './wave-format.ts';

/** Sound that is not interleaved may be one vast chunk. */
const MAX_PACKET_SIZE = 64 * 1024;
const SEARCH_STEP = 16 * 1024;
const MAX_STREAMS = 100;
const CHUNK_TAG = /^(\d\d[a-z]{2}|[a-zA-Z][a-zA-Z\d ]{3})$/;

interface Stream {
  header: Uint8Array;
  format?: Uint8Array;
  name?: string;
}

/** The streams' headers, and the place of the first chunk of data. */
async function readHeader(bytes: Bytes): Promise<{ streams: Stream[]; start?: number }> {
  const streams: Stream[] = [];
  for (let at = 12; at + 12 <= bytes.size && streams.length <= MAX_STREAMS; ) {
    const head = await bytes.read(at, at + 12);
    const tag = tagAt(head, 0);
    if (tag === 'LIST') {
      at += 12;
      if (tagAt(head, 8) === 'movi') return { streams, start: at };
      continue;
    }
    const size = viewOf(head).getUint32(4, true);
    const body = (): Promise<Uint8Array> => bytes.read(at + 8, at + 8 + Math.min(size, MAX_FORMAT_SIZE));
    const stream = streams.at(-1);
    if (tag === 'strh') streams.push({ header: await body() });
    else if (tag === 'strf' && stream) stream.format = await body();
    else if (tag === 'strn' && stream) [stream.name] = new TextDecoder().decode(await body()).split('\0');
    at += 8 + size + (size % 2);
  }
  return { streams };
}

/** The next place from `from` up to `to` that has `tag`. */
async function findTag(bytes: Bytes, tag: string, from: number, to: number): Promise<number | undefined> {
  for (let at = from; at < to; at += SEARCH_STEP) {
    const found = tagAt(await bytes.read(at, Math.min(to, at + SEARCH_STEP + 3)), 0, SEARCH_STEP + 3).indexOf(tag);
    if (found >= 0) return at + found;
  }
  return undefined;
}

/** AVI, with OpenDML's further RIFF chunks. It is read from front to back, so a missing index does no harm. */
export async function openAvi(bytes: Bytes): Promise<Part> {
  const { streams, start } = await readHeader(bytes);
  if (start === undefined) return { tracks: [], size: bytes.size, cut: true };
  /** A recording that was never finished states no length. */
  const endOf = (riff: Uint8Array, at: number): number => {
    const size = viewOf(riff).getUint32(4, true);
    return at + size < start || size === 0xffff_ffff ? bytes.size : at + 8 + size;
  };
  const firstEnd = endOf(await bytes.read(0, 8), 0);

  async function* packets(wanted: string, header: DataView): AsyncGenerator<Packet, void> {
    const tick = header.getUint32(20, true) / header.getUint32(24, true);
    const tickIsChunk = header.getUint32(44, true) === 0;
    let timestamp = header.getUint32(28, true) * tick;
    let afterLoss = false;
    let end = firstEnd;
    let at = start ?? 0;
    while (at + 8 <= bytes.size) {
      const head = await bytes.read(at, at + 12);
      const [tag, size] = [tagAt(head, 0), viewOf(head).getUint32(4, true)];
      const goesOn = tag === 'RIFF' && tagAt(head, 8) === 'AVIX';
      if (goesOn) end = endOf(head, at);
      else if (tag === 'RIFF' || (at >= end && !/^(\d\d|ix\d\d|idx1|LIST|JUNK)/.test(tag))) break;
      if (goesOn || tag === 'LIST') at += 12;
      else if (CHUNK_TAG.test(tag) && (at + 8 + size <= end || at >= end || tag === wanted)) {
        for await (const data of tag === wanted
          ? chunksOf(sliced(bytes, at + 8, at + 8 + size), 0, MAX_PACKET_SIZE)
          : []) {
          yield { data, timestamp, afterLoss };
          afterLoss = false;
          if (!tickIsChunk) timestamp = Number.NaN;
        }
        // Empty chunks stand for silence.
        if (tag === wanted && tickIsChunk) timestamp += tick;
        at += 8 + size + (size % 2);
      } else {
        at = (await findTag(bytes, wanted, at + 1, Math.min(end, bytes.size))) ?? Math.max(end, at + 1);
        afterLoss = true;
      }
    }
    part.size = Math.min(at, bytes.size);
    part.cut = Math.max(end, at) > bytes.size + 1;
    if (afterLoss) yield { data: new Uint8Array(), timestamp, afterLoss };
  }

  const tracks = streams.flatMap(({ header, format, name }, index): Track[] => {
    const kind = tagAt(header, 0);
    if (!format || (kind !== 'auds' && kind !== 'iavs')) return [];
    const codec =
      kind === 'auds'
        ? codecOfWaveFormat(format)
        : { codec: 'inside DV video', sampleRate: 48_000, numberOfChannels: 2 };
    const view = viewOf(header);
    const duration =
      ((view.getUint32(28, true) + view.getUint32(32, true)) * view.getUint32(20, true)) / view.getUint32(24, true);
    // A length is a placeholder in a file that was never finished.
    const isStated = duration > 0 && duration < bytes.size / 100;
    const tag = `${String(index).padStart(2, '0')}wb`;
    return [{ codec, name, duration: isStated ? duration : undefined, packets: () => packets(tag, view) }];
  });
  const isLong = tagAt(await bytes.read(firstEnd + 8, firstEnd + 12), 0) === 'AVIX';
  const hasVideo = streams.some(({ header }) => tagAt(header, 0) === 'vids');
  const part: Part = {
    tracks,
    hasVideo,
    size: isLong ? bytes.size : Math.min(firstEnd, bytes.size),
    cut: firstEnd > bytes.size,
  };
  return part;
}
