// A call to the browser's decoder costs twice as much as decoding a frame of AAC, and Chromium takes many frames in one.
import { concat } from '../bytes.ts';
import type { TimedBlock } from '../recording.ts';
import type { Codec, Packet } from './types.ts';
import { centreOf } from './web-codecs.ts';

const FRAME_SAMPLES = 1024;
/** Frames in one call: about three seconds. */
const RUN_FRAMES = 128;
const LOW_COMPLEXITY = 2;
/** Seconds by which a frame's time may be off, and the frame still be given in one block with those before it. */
const MAX_DRIFT = 0.005;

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
  sound: Promise<Float32Array[] | undefined>;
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
  const gather = async (): Promise<Packet[]> => {
    const packets: Packet[] = [];
    while (afterLoss.length === 0 && packets.length < RUN_FRAMES) {
      const next = await source.next();
      if (next.done) break;
      if (next.value.afterLoss) afterLoss = [next.value];
      else if (next.value.data.length > 0) packets.push(next.value);
    }
    return packets;
  };
  const start = (lead: Packet[], packets: Packet[]): Run => ({ lead, packets, sound: decoder.decode(lead, packets) });

  try {
    let run = start([], await gather());
    while (run.packets.length > 0) {
      const following = await gather();
      const channels = await run.sound;
      if (!channels) return { lead: run.lead, packets: [...run.packets, ...following, ...afterLoss] };
      const { packets } = run;
      run = start(packets.slice(-1), following);
      yield* blocksOf(channels, packets, config);
    }
    return { lead: afterLoss.length > 0 ? run.lead : [], packets: afterLoss };
  } finally {
    decoder.close();
  }
}

/** One block for each stretch in which the packets' times run on evenly. */
function* blocksOf(channels: Float32Array[], packets: Packet[], config: Codec): Generator<TimedBlock> {
  const { sampleRate } = config;
  const centre = centreOf(config, channels.length);
  for (let from = 0, to = 1; from < packets.length; to++) {
    const time = packets[from].timestamp;
    const drift = packets[to]?.timestamp - time - ((to - from) * FRAME_SAMPLES) / sampleRate;
    const goesOn = Number.isNaN(packets[to]?.timestamp) || Math.abs(drift) <= MAX_DRIFT;
    if (goesOn) continue;
    const part = channels.map((channel) => channel.subarray(from * FRAME_SAMPLES, to * FRAME_SAMPLES));
    yield { channels: part, sampleRate, centre, time };
    from = to;
  }
}

/** A WebCodecs decoder that is flushed after each run, so that all of the run's sound can be counted. */
class RunDecoder {
  readonly #decoder: AudioDecoder;
  readonly #config: Codec;
  #outputs: AudioData[] = [];

  constructor(config: Codec) {
    this.#config = config;
    // An error also fails the flush.
    this.#decoder = new AudioDecoder({ output: (data) => this.#outputs.push(data), error: () => {} });
    this.#decoder.configure(config);
  }

  async decode(lead: Packet[], packets: Packet[]): Run['sound'] {
    if (packets.length === 0) return undefined;
    try {
      const data = concat(...[...lead, ...packets].map((packet) => packet.data));
      this.#decoder.decode(new EncodedAudioChunk({ type: 'key', timestamp: 0, data }));
      await this.#decoder.flush();
      return this.#joined(lead.length, packets.length);
    } catch {
      return undefined;
    } finally {
      for (const output of this.#outputs.splice(0)) output.close();
    }
  }

  close(): void {
    if (this.#decoder.state !== 'closed') this.#decoder.close();
  }

  #joined(skipped: number, frames: number): Float32Array[] | undefined {
    const outputs = this.#outputs;
    const count = outputs[0]?.numberOfChannels;
    const isFrame = ({ numberOfFrames, sampleRate, numberOfChannels }: AudioData): boolean =>
      numberOfFrames === FRAME_SAMPLES && sampleRate === this.#config.sampleRate && numberOfChannels === count;
    if (outputs.length !== skipped + frames || !outputs.every(isFrame)) return undefined;
    return Array.from({ length: count }, (_, planeIndex) => {
      const samples = new Float32Array(frames * FRAME_SAMPLES);
      const options = { planeIndex, format: 'f32-planar' } as const;
      for (let frame = 0; frame < frames; frame++)
        outputs[skipped + frame].copyTo(samples.subarray(frame * FRAME_SAMPLES), options);
      return samples;
    });
  }
}
