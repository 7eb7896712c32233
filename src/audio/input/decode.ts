import type { EncodedPacket } from 'mediabunny';
import { viewOf } from './bytes.ts';
import { isPlainOpus, joinOpusPackets, opusPreSkip } from './opus.ts';
import { decodePcm, isPcm } from './pcm.ts';
import type { Block } from './recording.ts';

/** The sound of one packet, and the container's time for it. */
export interface TimedBlock extends Block {
  time: number;
}

/** Packets handed to the browser's decoder at a time. */
const BATCH = 64;
/** Failures in a row after which a stream is given up. */
const MAX_FAILURES = 500;

/**
 * Decodes packets in order, and goes on after those that are damaged. mediabunny's own sink stops at the first one,
 * and drops good samples that were waiting.
 */
export async function* decodePackets(
  source: AsyncGenerator<EncodedPacket, void>,
  config: AudioDecoderConfig,
  onDamage: (time: number) => void,
): AsyncGenerator<TimedBlock> {
  if (isPcm(config.codec)) {
    for await (const { data, timestamp } of source) {
      const channels = decodePcm(viewOf(data), config.codec, config.numberOfChannels);
      yield { channels, sampleRate: config.sampleRate, time: timestamp };
    }
    return;
  }

  const packets = isPlainOpus(config) ? joinOpusPackets(source) : source;
  let run = new DecoderRun(config);
  let batch: EncodedPacket[] = [];
  let ended = false;
  let failures = 0;
  try {
    while (failures < MAX_FAILURES) {
      while (!ended && batch.length < BATCH) {
        const next = await packets.next();
        if (next.done) ended = true;
        else if (next.value.byteLength > 0) batch.push(next.value);
      }
      await run.decode(batch, ended);
      batch = [];
      const { failed } = run;
      const blocks = run.blocks.splice(0);
      if (blocks.length > 0) failures = 0;
      yield* blocks;
      if (failed) {
        failures++;
        onDamage(run.unanswered[0]?.timestamp ?? 0);
        batch = run.unanswered.slice(1);
        run = new DecoderRun(config);
      }
      if (ended && batch.length === 0) return;
    }
    throw new Error('its sound cannot be decoded');
  } finally {
    run.close();
  }
}

/** One WebCodecs decoder, up to its first error. */
class DecoderRun {
  readonly blocks: TimedBlock[] = [];
  /** Packets whose sound has not come yet. After a failure, the first is the one at fault. */
  readonly unanswered: EncodedPacket[] = [];
  failed = false;
  readonly #decoder: AudioDecoder;
  /** Seconds that the decoder drops from its first output. */
  #dropped: number;
  /** Vorbis gives no sound for its first packet. */
  #priming: boolean;
  #origin: number | undefined;
  #wake = (): void => {};

  constructor(config: AudioDecoderConfig) {
    this.#dropped = opusPreSkip(config);
    this.#priming = config.codec === 'vorbis';
    this.#decoder = new AudioDecoder({
      output: (data) => this.#receive(data),
      error: () => {
        this.failed = true;
        this.#wake();
      },
    });
    this.#decoder.ondequeue = () => this.#wake();
    this.#decoder.configure(config);
  }

  async decode(packets: EncodedPacket[], isLast: boolean): Promise<void> {
    for (const packet of packets) {
      if (!this.#priming) this.unanswered.push(packet);
      this.#priming = false;
      if (this.#decoder.state === 'closed') continue;
      // Decoders treat negative times in ways of their own, so they see times from zero.
      this.#origin ??= packet.timestamp;
      const timestamp = Math.round((packet.timestamp - this.#origin) * 1e6);
      this.#decoder.decode(new EncodedAudioChunk({ type: 'key', timestamp, data: packet.data }));
    }
    // A flush fails only along with the decoder, which reports that itself.
    if (isLast) await this.#decoder.flush().catch(() => {});
    while (!this.failed && (this.#decoder.decodeQueueSize > 0 || this.#decoder.state === 'closed')) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }

  close(): void {
    if (this.#decoder.state !== 'closed') this.#decoder.close();
  }

  #receive(data: AudioData): void {
    if (data.numberOfFrames > 0) {
      const channels = Array.from({ length: data.numberOfChannels }, (_, planeIndex) => {
        const samples = new Float32Array(data.numberOfFrames);
        data.copyTo(samples, { planeIndex, format: 'f32-planar' });
        return samples;
      });
      // Packets that lie wholly in the dropped stretch have no output.
      const soundFrom = (this.#origin ?? 0) + this.#dropped;
      while (this.#dropped > 0 && this.unanswered[1]?.timestamp <= soundFrom) this.unanswered.shift();
      const packetTime = this.unanswered.shift()?.timestamp ?? Number.NEGATIVE_INFINITY;
      // The rate is the output's: HE-AAC decodes to twice the rate that its header gives.
      this.blocks.push({ channels, sampleRate: data.sampleRate, time: this.#dropped > 0 ? soundFrom : packetTime });
      this.#dropped = 0;
    }
    data.close();
  }
}
