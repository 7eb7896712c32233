// Files that are only a run of frames: MP3, MP2, ADTS, AC-3 and E-AC-3. mediabunny has no reader for the last two. Its
// MP3 and ADTS readers keep a record of every frame, stop for good where the sample rate changes, and do not say where
// they skipped damage or where the stream ends.
import { type Bytes, tagAt, viewOf } from '../bytes.ts';
import { FRAME_HEADER_SIZE, type Frame, frameAt, isSameStream } from '../codecs/frames.ts';
import type { Packet } from '../codecs/types.ts';
import { ANY_SIGNATURE } from './signatures.ts';
import { afterTags } from './tags.ts';
import type { Part } from './types.ts';

/** Frames in a row that prove a stream, among other bytes and where one is expected. */
const PROOF = { anywhere: 6, expected: 2 };
/** A stream goes on over this many stray bytes. After more, what follows is a part of its own. */
const MAX_STRAY_BYTES = 2048;
/** More stray bytes than this may have been sound. */
const MAX_PADDING = 256;
/** The samples by which every MP3 decoder is late. */
const DECODER_DELAY = 529;
const READ_SIZE = 64 * 1024;

async function isStream(bytes: Bytes, start: number, first: Frame, needed: number): Promise<boolean> {
  let at = start + first.size;
  for (let count = 1; count < needed; count++) {
    at = await afterTags(bytes, at);
    if (at >= bytes.size) return at === bytes.size || count > 1;
    const frame = frameAt(await bytes.read(at, at + FRAME_HEADER_SIZE));
    if (!frame || !isSameStream(first, frame)) return false;
    at += frame.size;
  }
  return true;
}

/** The first place from `from` up to `to` where a stream of frames begins. */
export async function findFrames(
  bytes: Bytes,
  from: number,
  to: number,
  isExpected: boolean,
): Promise<number | undefined> {
  const data = await bytes.read(from, to + FRAME_HEADER_SIZE - 1);
  for (let at = 0; at < data.length; at++) {
    const frame = frameAt(data, at);
    const needed = isExpected && at === 0 ? PROOF.expected : PROOF.anywhere;
    if (frame?.samples && (await isStream(bytes, from + at, frame, needed))) return from + at;
  }
  return undefined;
}

/** What an MP3's first frame may hold in place of sound. */
interface Summary {
  frames?: number;
  size?: number;
  /** Samples before and after the sound. */
  delay?: number;
  padding?: number;
}

/** Reads a Xing or Info header with LAME's extension, or Fraunhofer's VBRI. */
function summaryIn(data: Uint8Array, { codec, samples, numberOfChannels }: Frame): Summary | undefined {
  if (codec !== 'mp3') return undefined;
  const view = viewOf(data);
  if (data[36] === 0x56 && tagAt(data, 36) === 'VBRI' && data.length >= 54) {
    return { size: view.getUint32(46), frames: view.getUint32(50) };
  }
  let at = 4 + (samples === 1152 ? [17, 32] : [9, 17])[numberOfChannels - 1];
  if ((data[at] !== 0x58 && data[at] !== 0x49) || !/Xing|Info/.test(tagAt(data, at))) return undefined;
  const flags = data[at + 7];
  at += 8;
  const [frames, size] = [4, 4, 100, 4].map((width, bit) => {
    if (!((flags >> bit) & 1)) return undefined;
    at += width;
    return at <= data.length ? view.getUint32(at - width) : undefined;
  });
  if (at + 24 > data.length || !/LAME|Lav[fc]/.test(tagAt(data, at))) return { frames, size };
  const gaps = view.getUint32(at + 20);
  return { frames, size, delay: (gaps >> 12) & 0xfff, padding: gaps & 0xfff };
}

/** Where the stream goes on after tags or stray bytes at `at`, if it does. */
async function resume(bytes: Bytes, at: number): Promise<number | undefined> {
  const next = await afterTags(bytes, at);
  // Some encoders write a frame that is a byte short.
  const from = next === at ? at - 1 : next;
  const found = await findFrames(bytes, from, from + MAX_STRAY_BYTES, next > at);
  if (found === undefined) return undefined;
  const between = tagAt(await bytes.read(from, found), 0, MAX_STRAY_BYTES);
  return ANY_SIGNATURE.test(between) ? undefined : found;
}

/** The stream ends where its rate or channels change, or where another file's summary stands. */
export async function openFrameStream(bytes: Bytes): Promise<Part> {
  const first = frameAt(await bytes.read(0, FRAME_HEADER_SIZE));
  if (!first) throw new Error('no frame of sound was found');
  const summary = summaryIn(await bytes.read(0, first.size), first);
  const { frames, delay, padding = 0 } = summary ?? {};
  const { sampleRate } = first;

  const packets = async function* (): AsyncGenerator<Packet, void> {
    let samples = delay === undefined ? 0 : -delay - DECODER_DELAY;
    let afterLoss = false;
    let at = summary ? first.size : 0;
    let [held, heldAt]: [Uint8Array, number] = [new Uint8Array(), 0];
    while (at < bytes.size) {
      if (at < heldAt || at + READ_SIZE / 4 > heldAt + held.length)
        [held, heldAt] = [await bytes.read(at, at + READ_SIZE), at];
      const frame = frameAt(held, at - heldAt);
      if (!frame) {
        const next = await resume(bytes, at);
        if (next === undefined) break;
        afterLoss = next - (await afterTags(bytes, at)) > MAX_PADDING;
        at = next;
        continue;
      }
      const data = held.subarray(at - heldAt, at - heldAt + frame.size);
      if (data.length < frame.size || !isSameStream(first, frame) || summaryIn(data, frame)) break;
      yield { data, timestamp: samples / sampleRate, afterLoss };
      afterLoss = false;
      samples += frame.samples;
      at += frame.size;
    }
    part.size = at;
  };

  const duration = frames ? (frames * first.samples - (delay ?? 0) - padding) / sampleRate : undefined;
  const part: Part = {
    tracks: [{ codec: first, duration, counted: duration !== undefined, packets }],
    size: Math.min(bytes.size, summary?.size || bytes.size),
    cut: false,
  };
  return part;
}
