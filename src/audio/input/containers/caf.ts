// Apple's Core Audio Format, which mediabunny does not read.
import { type Bytes, bytesOf, chunksOf, concat, sliced, tagAt, uint64, viewOf } from '../bytes.ts';
import { hasFrameHeaders } from '../codecs/frames.ts';
import { unsupported } from '../codecs/names.ts';
import { isPcm, pcmBlockSize, pcmName } from '../codecs/pcm.ts';
import type { Codec, Packet } from '../codecs/types.ts';
import { packetsFrom } from './blocks.ts';
import { alacConfigIn, centreInLayout, IMA4 } from './core-audio.ts';
import type { Part } from './types.ts';

const MAX_HEADER_CHUNK = 4096;
const MAX_PACKET_SIZE = 2 ** 22;
const TABLE_HEADER_SIZE = 24;
const FLAG = { float: 1, littleEndian: 2 };

const CODEC_IDS: Record<string, string> = {
  ulaw: 'ulaw',
  alaw: 'alaw',
  ima4: 'ima4',
  alac: 'alac',
  opus: 'opus',
  flac: 'flac',
  'aac ': 'mp4a.40.2',
  aach: 'mp4a.40.5',
  aacp: 'mp4a.40.29',
  '.mp2': 'mp2',
  '.mp3': 'mp3',
  'ac-3': 'ac-3',
  'ec-3': 'ec-3',
  samr: 'amr-nb',
  sawb: 'amr-wb',
};

/** AudioSpecificConfig, from the MPEG-4 descriptors around it. */
function aacConfigIn(cookie: Uint8Array): Uint8Array | undefined {
  const fixedFields: Record<number, number> = { 3: 3, 4: 13 };
  for (let at = cookie[0] === 0 ? 4 : 0; at < cookie.length; ) {
    const tag = cookie[at++];
    let size = 0;
    do size = size * 128 + (cookie[at] & 127);
    while (cookie[at++] & 128);
    if (tag === 5) return cookie.subarray(at, at + size);
    at += fixedFields[tag] ?? size;
  }
  return undefined;
}

function descriptionOf(codec: string, cookie: Uint8Array): Uint8Array | undefined {
  if (codec === 'alac') return alacConfigIn(cookie);
  if (codec.startsWith('mp4a')) return aacConfigIn(cookie);
  // STREAMINFO, of 34 bytes, ends a short cookie, and follows the headers of a "dfLa" box.
  if (codec === 'flac')
    return concat(
      bytesOf('fLaC\x80\0\0"'),
      tagAt(cookie, 4) === 'dfLa' ? cookie.subarray(16, 50) : cookie.subarray(-34),
    );
  return undefined;
}

function codecOf(format: Uint8Array, cookie: Uint8Array): Codec {
  const view = viewOf(format);
  const [id, flags, bits] = [tagAt(format, 8), view.getUint32(12), view.getUint32(28)];
  const numberOfChannels = view.getUint32(24);
  const shape = { sampleRate: Math.round(view.getFloat64(0)), numberOfChannels };
  const pcm = (): string =>
    pcmName(flags & FLAG.float ? 'f' : 's', bits, (flags & FLAG.littleEndian) > 0) ?? `${bits}-bit PCM`;
  const codec = id === 'lpcm' ? pcm() : (CODEC_IDS[id] ?? unsupported(id));
  if (isPcm(codec)) return { ...shape, codec, blockSize: pcmBlockSize(codec, numberOfChannels) };
  if (codec === 'ima4') return { ...shape, codec, blockSize: IMA4.blockSize * numberOfChannels };
  return { ...shape, codec, description: descriptionOf(codec, cookie) };
}

/** The numbers of a packet table, which have seven bits to a byte. */
async function* numbersIn(table: Bytes): AsyncGenerator<number, void> {
  let value = 0;
  for await (const chunk of chunksOf(table, TABLE_HEADER_SIZE, 4096)) {
    for (const byte of chunk) {
      value = value * 128 + (byte & 127);
      if (byte & 128) continue;
      yield value;
      value = 0;
    }
  }
}

async function readChunks(bytes: Bytes): Promise<{ chunks: Map<string, Bytes>; size: number; cut: boolean }> {
  const chunks = new Map<string, Bytes>();
  let at = 8;
  let cut = false;
  while (at + 12 <= bytes.size) {
    const head = await bytes.read(at, at + 12);
    const tag = tagAt(head, 0);
    if (tag === 'caff' || !/^[a-z ]{4}$/.test(tag)) break;
    // A recording that was never finished has -1 as the size of its data.
    const size = head[4] === 0xff ? bytes.size - at - 12 : uint64(viewOf(head), 4);
    if (/desc|kuki|chan|pakt|data/.test(tag)) chunks.set(tag, sliced(bytes, at + 12, at + 12 + size));
    at += 12 + size;
    cut = at > bytes.size;
  }
  return { chunks, size: Math.min(at, bytes.size), cut };
}

/** Apple's Core Audio Format. */
export async function openCaf(bytes: Bytes): Promise<Part> {
  const { chunks, size, cut } = await readChunks(bytes);
  const read = async (tag: string): Promise<Uint8Array> =>
    (await chunks.get(tag)?.read(0, MAX_HEADER_CHUNK)) ?? new Uint8Array();
  const [whole, table] = [chunks.get('data'), chunks.get('pakt')];
  if (!whole) return { tracks: [], size, cut: true };
  const data = sliced(whole, 4);
  const format = await read('desc');
  const codec = { ...codecOf(format, await read('kuki')), centre: centreInLayout(await read('chan')) };
  const [fixedSize, fixedSamples] = [16, 20].map((at) => viewOf(format).getUint32(at));

  if (codec.blockSize || hasFrameHeaders(codec.codec) || codec.codec.startsWith('amr')) {
    const duration = codec.blockSize
      ? (Math.floor(data.size / codec.blockSize) * fixedSamples) / codec.sampleRate
      : undefined;
    return {
      tracks: [{ codec, duration: duration || undefined, packets: () => packetsFrom(data, 0, codec) }],
      size,
      cut,
    };
  }
  const hasTable = table && table.size >= TABLE_HEADER_SIZE;
  // Without its table, packets of varying size cannot be told apart.
  if (!hasTable && !(fixedSize && fixedSamples)) return { tracks: [], size, cut: true };
  const counts = hasTable ? viewOf(await read('pakt')) : undefined;

  async function* packets(): AsyncGenerator<Packet, void> {
    const numbers = table && numbersIn(table);
    let samples = -(counts?.getInt32(16) ?? 0);
    for (let at = 0; at < data.size; ) {
      const length = fixedSize || (await numbers?.next())?.value;
      if (length === undefined || length > MAX_PACKET_SIZE) part.cut = true;
      if (length === undefined || length > MAX_PACKET_SIZE || at + length > data.size) return;
      yield { data: await data.read(at, at + length), timestamp: samples / codec.sampleRate };
      samples += fixedSamples || ((await numbers?.next())?.value ?? 0);
      at += length;
    }
  }
  const duration = counts && uint64(counts, 8) / codec.sampleRate;
  const part: Part = { tracks: [{ codec, duration: duration || undefined, packets }], size, cut };
  return part;
}
