// A call to the browser's decoder costs twice as much as decoding a frame of AAC, and Chromium takes many frames in one.
import { concat } from '../bytes.ts';
import type { TimedBlock } from '../recording.ts';
import { followsOn } from '../timeline.ts';
import type { Codec, Packet } from './types.ts';
import { centreOf } from './web-codecs.ts';

const FRAME_SAMPLES = 1024;
/** Each run restarts the decoder, so runs grow with the frames so far, up to 4 MB of sound for all channels. */
const RUN_FRAMES = { least: 128, share: 1 / 8, most: 1024 };
/** Frames in a block. Small blocks stay in the processor's cache, and reuse memory. */
const BLOCK_FRAMES = 16;
const LOW_COMPLEXITY = 2;

/** Whether it is AAC-LC, where a frame's sound depends on no frame but the one before it. */
export function isPlainAac({ codec, description }: Codec, { data }: Packet): boolean {
  // Without a description, each frame has an ADTS header.
  return codec === 'mp4a.40.2' && (description ? description[0] >> 3 : (data[2] >> 6) + 1) === LOW_COMPLEXITY;
}

/** Frames that are being decoded. `sound` is nothing unless the browser gives just what they should hold. */
interface Run {
  /** The last frame of the run before, which is decoded again to prime the decoder. */
  lead: Packet[];
  packets: Packet[];
  sound: Promise<AudioData[] | undefined>;
}

/** What is left for a decoder that takes one frame at a time. The sound of the `lead` has been given already. */
export type Leftover = Pick<Run, 'lead' | 'packets'>;

/**
 * Decodes runs of frames, each while the run before is being used. It stops taking packets at the first sign of trouble:
 * damage, HE-AAC that was not announced, or a browser that does not read on after a chunk's first frame.
 */
export async function* decodeAacRuns(
  source: AsyncIterator<Packet, void>,
  config: Codec,
): AsyncGenerator<TimedBlock, Leftover> {
  const decoder = new RunDecoder(config);
  let afterLoss: Packet[] = [];
  let taken = 0;
  const gather = async (): Promise<Packet[]> => {
    const packets: Packet[] = [];
    const { least, share, most } = RUN_FRAMES;
    const wanted = Math.min(Math.max(least, share * taken), most / config.numberOfChannels);
    while (afterLoss.length === 0 && packets.length < wanted) {
      const next = await source.next();
      if (next.done) break;
      if (next.value.afterLoss) afterLoss = [next.value];
      else if (next.value.data.length > 0) packets.push(next.value);
    }
    taken += packets.length;
    return packets;
  };
  const start = (lead: Packet[], packets: Packet[]): Run => ({ lead, packets, sound: decoder.decode(lead, packets) });

  try {
    let run = start([], await gather());
    while (run.packets.length > 0) {
      const following = await gather();
      const sound = await run.sound;
      if (!sound) return { lead: run.lead, packets: [...run.packets, ...following, ...afterLoss] };
      const { packets } = run;
      run = start(packets.slice(-1), following);
      yield* blocksOf(sound, packets, config);
      decoder.release();
    }
    return { lead: afterLoss.length > 0 ? run.lead : [], packets: afterLoss };
  } finally {
    decoder.close();
  }
}

/** A block ends early where the packets' times do not run on evenly. */
function* blocksOf(sound: AudioData[], packets: Packet[], config: Codec): Generator<TimedBlock> {
  const { sampleRate } = config;
  for (let from = 0, to = 1; from < packets.length; to++) {
    const time = packets[from].timestamp;
    const isFull = to === packets.length || to - from === BLOCK_FRAMES;
    if (!isFull && followsOn(packets[to].timestamp, time + ((to - from) * FRAME_SAMPLES) / sampleRate)) continue;
    const channels = joined(sound.slice(from, to));
    yield { channels, sampleRate, centre: centreOf(config, channels.length), time };
    from = to;
  }
}

function joined(frames: AudioData[]): Float32Array[] {
  return Array.from({ length: frames[0].numberOfChannels }, (_, planeIndex) => {
    const samples = new Float32Array(frames.length * FRAME_SAMPLES);
    const options = { planeIndex, format: 'f32-planar' } as const;
    for (const [index, frame] of frames.entries()) frame.copyTo(samples.subarray(index * FRAME_SAMPLES), options);
    return samples;
  });
}

/** A WebCodecs decoder that is flushed after each run, so that all of the run's sound can be counted. */
class RunDecoder {
  readonly #decoder: AudioDecoder;
  readonly #sampleRate: number;
  /** The outputs of each run that has not been released. */
  readonly #runs: AudioData[][] = [];

  constructor(config: Codec) {
    this.#sampleRate = config.sampleRate;
    // An error also fails the flush.
    this.#decoder = new AudioDecoder({ output: (data) => this.#runs.at(-1)?.push(data), error: () => {} });
    this.#decoder.configure(config);
  }

  async decode(lead: Packet[], packets: Packet[]): Run['sound'] {
    const outputs: AudioData[] = [];
    this.#runs.push(outputs);
    if (packets.length === 0) return undefined;
    try {
      const data = concat(...[...lead, ...packets].map((packet) => packet.data));
      this.#decoder.decode(new EncodedAudioChunk({ type: 'key', timestamp: 0, data }));
      await this.#decoder.flush();
    } catch {
      return undefined;
    }
    const count = outputs[0]?.numberOfChannels;
    const isFrame = ({ numberOfFrames, sampleRate, numberOfChannels }: AudioData): boolean =>
      numberOfFrames === FRAME_SAMPLES && sampleRate === this.#sampleRate && numberOfChannels === count;
    const isWhole = outputs.length === lead.length + packets.length && outputs.every(isFrame);
    return isWhole ? outputs.slice(lead.length) : undefined;
  }

  /** Frees the sound of the oldest run. */
  release(): void {
    for (const output of this.#runs.shift() ?? []) output.close();
  }

  close(): void {
    if (this.#decoder.state !== 'closed') this.#decoder.close();
    while (this.#runs.length > 0) this.release();
  }
}
