import { concat, viewOf } from '../bytes.ts';
import type { Codec, Packet } from './types.ts';

// The layouts here are those of RFC 6716, section 3, and RFC 7845, section 5.1.
const MAX_PACKET_MS = 120;
const MAX_FRAME_BYTES = 1275;
const FRAME_COUNT_BITS = 3;
const FRAMES_OF_VARYING_SIZE = 0x80;

function headerOf({ codec, description }: Codec): DataView | undefined {
  return codec === 'opus' && description && description.length >= 19 ? viewOf(description) : undefined;
}

/** The seconds that a decoder drops from the start of an Opus stream; zero for other codecs. */
export const opusPreSkip = (config: Codec): number => (headerOf(config)?.getUint16(10, true) ?? 0) / 48_000;

/** Whether each packet holds one Opus stream, as in mono and stereo. */
export const isPlainOpus = (config: Codec): boolean => headerOf(config)?.getUint8(18) === 0;

/** Whether its channels are those of a speaker layout, and not ambisonics or separate microphones. */
export const hasSpeakerLayout = (config: Codec): boolean => headerOf(config)?.getUint8(18) === 1;

export function opusSeconds(packet: Uint8Array): number {
  const frames = [1, 2, 2, packet[1] & 63][packet[0] & FRAME_COUNT_BITS];
  return packet.length > 0 ? (frames * frameMilliseconds(packet[0] >> 3)) / 1000 : 0;
}

/**
 * Joins runs of one-frame packets into packets of up to 120 ms, which decode to the same sound. A call to the browser's
 * decoder costs several times more than decoding a frame does.
 */
export class OpusJoiner {
  /** Packets that have been taken from the source, and not given yet. */
  held: Packet[] = [];
  readonly #source: AsyncIterator<Packet, void>;

  constructor(source: AsyncIterator<Packet, void>) {
    this.#source = source;
  }

  async next(): Promise<IteratorResult<Packet, void>> {
    for (;;) {
      const [run, next] = [this.held, await this.#source.next()];
      if (run.length > 0 && (next.done || !continues(run, next.value))) {
        this.held = next.done ? [] : [next.value];
        return { value: joined(run) };
      }
      if (next.done) return next;
      run.push(next.value);
    }
  }
}

const isOneFrame = ({ data }: Packet): boolean =>
  data.length > 0 && data.length <= 1 + MAX_FRAME_BYTES && (data[0] & FRAME_COUNT_BITS) === 0;

function continues(run: Packet[], packet: Packet): boolean {
  const [first] = run;
  if (!isOneFrame(first) || !isOneFrame(packet) || packet.data[0] !== first.data[0]) return false;
  const milliseconds = frameMilliseconds(first.data[0] >> 3);
  const gap = 1000 * (packet.timestamp - first.timestamp) - run.length * milliseconds;
  return (run.length + 1) * milliseconds <= MAX_PACKET_MS && gap < milliseconds;
}

function frameMilliseconds(configuration: number): number {
  if (configuration < 12) return [10, 20, 40, 60][configuration % 4];
  return configuration < 16 ? [10, 20][configuration % 2] : [2.5, 5, 10, 20][configuration % 4];
}

function joined(run: Packet[]): Packet {
  const [first] = run;
  if (run.length === 1) return first;
  const frames = run.map(({ data }) => data.subarray(1));
  const sizes = frames
    .slice(0, -1)
    .flatMap(({ length }) => (length < 252 ? length : [252 + (length % 4), (length - 252) >> 2]));
  const parts = [[first.data[0] | FRAME_COUNT_BITS, FRAMES_OF_VARYING_SIZE | run.length], sizes, ...frames];
  return { data: concat(...parts), timestamp: first.timestamp };
}
