// Microsoft's Advanced Systems Format (WMA and WMV), which mediabunny does not read. Section 5 of its specification has
// the packets' layout.
import { type Bytes, concat, tagAt, uint64, viewOf } from '../bytes.ts';
import type { Packet } from '../codecs/types.ts';
import type { Part, Track } from './types.ts';
import { codecOfWaveFormat, MAX_FORMAT_SIZE } from './wave-format.ts';

export const ASF_GUID = {
  header: '0&\xb2u\x8ef\xcf\x11\xa6\xd9\0\xaa\0b\xcel',
  data: '6&\xb2u\x8ef\xcf\x11\xa6\xd9\0\xaa\0b\xcel',
  file: '\xa1\xdc\xab\x8cG\xa9\xcf\x11\x8e\xe4\0\xc0\f Se',
  stream: '\x91\x07\xdc\xb7\xb7\xa9\xcf\x11\x8e\xe6\0\xc0\f Se',
  audio: '@\x9ei\xf8M[\xcf\x11\xa8\xfd\0\x80_\\D+',
};
/** The first four bytes of the GUIDs of the indexes that may follow the data. */
const INDEXES = ['\x90\x08\x003', '\xd3)\xe2\xd6', '\xf8\x03\xb1\xfe', '\xd0?\xb7<'];

const DATA_HEADER_SIZE = 50;
const MAX_PACKET_SIZE = 2 ** 20;
const MAX_STREAMS = 127;
const IS_BROADCAST = 1;
const IS_ENCRYPTED = 0x8000;
/** A decoder holds sound back, so only a step larger than any packet is told as a gap. */
const MIN_GAP_SECONDS = 2;

/** A media object, or a piece of one. */
interface Payload {
  stream: number;
  offset: number;
  objectSize: number;
  milliseconds: number;
  data: Uint8Array;
}

function* payloadsIn(packet: Uint8Array): Generator<Payload> {
  const view = viewOf(packet);
  let at = packet[0] & 0x80 ? 1 + (packet[0] & 15) : 0;
  /** Two bits of a flag byte give a field's width. */
  const field = (flags: number, shift: number): number => {
    const width = [0, 1, 2, 4][(flags >> shift) & 3];
    at += width;
    if (width === 0) return 0;
    return width === 1
      ? view.getUint8(at - 1)
      : width === 2
        ? view.getUint16(at - 2, true)
        : view.getUint32(at - 4, true);
  };
  const [lengths, properties] = [packet[at++], packet[at++]];
  if (properties >> 6 !== 1) throw new Error('a packet is damaged');
  const length = field(lengths, 5) || packet.length;
  field(lengths, 1);
  const end = Math.min(length, packet.length) - field(lengths, 3);
  at += 6;
  const several = lengths & 1 ? packet[at++] : undefined;
  for (let left = several === undefined ? 1 : several & 63; left > 0; left--) {
    const stream = packet[at++] & 127;
    field(properties, 4);
    const offset = field(properties, 2);
    const extraSize = field(properties, 0);
    const [objectSize, milliseconds] = [0, 4].map((place) => (extraSize >= 8 ? view.getUint32(at + place, true) : 0));
    at += extraSize;
    const size = several === undefined ? end - at : field(several, 6);
    if (size < 0 || at + size > packet.length) throw new Error('a packet is damaged');
    const data = packet.subarray(at, at + size);
    at += size;
    if (extraSize !== 1) yield { stream, offset, objectSize, milliseconds, data };
    // A "compressed" payload is a run of small, whole objects, and has their time in place of an offset.
    for (let small = 0; extraSize === 1 && small < size; small += 1 + data[small]) {
      const object = data.subarray(small + 1, small + 1 + data[small]);
      yield { stream, offset: 0, objectSize: object.length, milliseconds: offset, data: object };
    }
  }
}

async function readHeader(bytes: Bytes, end: number): Promise<{ file?: DataView; streams: Uint8Array[] }> {
  let file: DataView | undefined;
  const streams: Uint8Array[] = [];
  for (let at = 30; at + 24 <= end && streams.length < MAX_STREAMS; ) {
    const head = await bytes.read(at, at + 24);
    const size = uint64(viewOf(head), 16, true);
    const body = (): Promise<Uint8Array> => bytes.read(at + 24, at + Math.min(size, MAX_FORMAT_SIZE));
    if (tagAt(head, 0, 16) === ASF_GUID.file) file = viewOf(await body());
    if (tagAt(head, 0, 16) === ASF_GUID.stream) streams.push(await body());
    at += Math.max(24, size);
  }
  return { file, streams };
}

async function afterIndexes(bytes: Bytes, at: number): Promise<number> {
  for (;;) {
    const head = await bytes.read(at, at + 24);
    if (head.length < 24 || !INDEXES.includes(tagAt(head, 0))) return Math.min(at, bytes.size);
    at += Math.max(24, uint64(viewOf(head), 16, true));
  }
}

export async function openAsf(bytes: Bytes): Promise<Part> {
  const headerEnd = bytes.size < 24 ? bytes.size : uint64(viewOf(await bytes.read(0, 24)), 16, true);
  const start = headerEnd + DATA_HEADER_SIZE;
  if (start > bytes.size) return { tracks: [], size: bytes.size, cut: true };
  const { file, streams } = await readHeader(bytes, headerEnd);
  const packetSize = file?.getUint32(72, true) ?? 0;
  if (!file || packetSize < 16 || packetSize > MAX_PACKET_SIZE) throw new Error('its header gives no packet size');
  const preroll = uint64(file, 56, true) / 1000;
  const statedEnd = headerEnd + uint64(viewOf(await bytes.read(headerEnd, start)), 16, true);
  const isFinished = !(file.getUint32(64, true) & IS_BROADCAST) && statedEnd > start;
  const end = isFinished ? Math.min(statedEnd, bytes.size) : bytes.size;

  async function* packets(wanted: number): AsyncGenerator<Packet, void> {
    let pieces: Uint8Array[] = [];
    let filled = 0;
    let soundEnd = start;
    let afterLoss = false;
    let latest = Number.NEGATIVE_INFINITY;
    for (let at = start; at + packetSize <= end; at += packetSize) {
      const packet = await bytes.read(at, at + packetSize);
      let payloads: Payload[] = [];
      try {
        payloads = [...payloadsIn(packet)];
        soundEnd = at + packetSize;
      } catch {
        afterLoss = true;
      }
      for (const { stream, offset, objectSize, milliseconds, data } of payloads) {
        if (stream !== wanted) continue;
        if (offset !== filled || filled > MAX_PACKET_SIZE) [pieces, filled, afterLoss] = [[], 0, true];
        if (offset !== filled) continue;
        pieces.push(data);
        filled += data.length;
        if (filled < objectSize) continue;
        const time = milliseconds / 1000 - preroll;
        yield {
          data: concat(...pieces),
          timestamp: afterLoss || time - latest > MIN_GAP_SECONDS ? time : Number.NaN,
          afterLoss,
        };
        [pieces, filled, afterLoss, latest] = [[], 0, false, time];
      }
    }
    // A file that states no length may end in an index, which is no loss.
    const isIndex = !isFinished && (await afterIndexes(bytes, soundEnd)) === bytes.size;
    if (afterLoss && !isIndex) yield { data: new Uint8Array(), timestamp: Number.NaN, afterLoss };
  }

  const duration = isFinished ? uint64(file, 40, true) / 1e7 - preroll : 0;
  const sounds = streams.filter((stream) => tagAt(stream, 0, 16) === ASF_GUID.audio);
  const tracks = sounds.map((stream): Track => {
    const formatEnd = 54 + viewOf(stream).getUint32(40, true);
    const flags = viewOf(stream).getUint16(48, true);
    const codec = codecOfWaveFormat(stream.subarray(54, formatEnd));
    if (flags & IS_ENCRYPTED) codec.codec = 'copy-protected sound';
    else if (stream[formatEnd] > 1) codec.codec = 'interleaved WMA';
    return { codec, duration: duration > 0 ? duration : undefined, packets: () => packets(flags & 127) };
  });
  const hasVideo = sounds.length < streams.length;
  return { tracks, hasVideo, size: await afterIndexes(bytes, end), cut: isFinished && statedEnd > bytes.size };
}
