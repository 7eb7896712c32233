import { channelsOf } from '../../audio-data.ts';
import type { TimedBlock } from '../recording.ts';
import { hasSpeakerLayout, isPlainOpus, OpusJoiner, opusPreSkip } from './opus.ts';
import { hasWebCodecs } from './support.ts';
import type { Codec, Packet } from './types.ts';

/** Packets handed to the browser's decoder at a time. */
const BATCH = 64;
/** Failures in a row after which a stream is given up. */
const MAX_FAILURES = 500;
/** Failures in a row after which another decoder takes over, before this one has given any sound and after. */
const PATIENCE = { atFirst: 3, later: 32 };
const NO_PACKET: Packet = { data: new Uint8Array(), timestamp: Number.NaN };

export async function browserDecodes(config: Codec): Promise<boolean> {
  if (!hasWebCodecs()) return false;
  return AudioDecoder.isConfigSupported(config).then(
    ({ supported }) => supported === true,
    () => false,
  );
}

/** Browsers decode surround sound into WAV's order: left, right, centre. Only AAC's four channels have a centre. */
export function centreOf(config: Codec, channelCount: number): number | undefined {
  if (channelCount < 3 || channelCount > 8 || (config.codec === 'opus' && !hasSpeakerLayout(config))) return undefined;
  return channelCount !== 4 || config.codec.startsWith('mp4a') ? 2 : undefined;
}

/**
 * Decodes packets in order, and goes on after those that are damaged. mediabunny's own sink stops at the first one,
 * and drops good samples that were waiting.
 *
 * Some browsers refuse good packets. So with `hasStandIn`, it stops when it has had no sound for a while, and returns
 * the packets that it has taken since. The other decoder then tells whether they are damaged.
 */
export async function* decodeInBrowser(
  source: AsyncGenerator<Packet, void>,
  config: Codec,
  onDamage: () => void,
  hasStandIn: boolean,
): AsyncGenerator<TimedBlock, Packet[]> {
  const joiner = isPlainOpus(config) ? new OpusJoiner(source) : undefined;
  const packets = joiner ?? source;
  let run = new DecoderRun(config);
  let batch: Packet[] = [];
  /** The packets that have failed since the last sound. */
  let failures: Packet[] = [];
  let [ended, hasSounded] = [false, false];
  try {
    while (failures.length < MAX_FAILURES) {
      while (!ended && batch.length < BATCH) {
        const next = await packets.next();
        if (next.done) ended = true;
        else batch.push(next.value);
      }
      await run.decode(batch, ended);
      batch = [];
      const { failed, unanswered } = run;
      const blocks = run.blocks.splice(0);
      if (blocks.length > 0) {
        if (failures.length > 0) onDamage();
        [failures, hasSounded] = [[], true];
      }
      yield* blocks;

      const isLast = ended && unanswered.length <= 1;
      const isHopeless = hasSounded ? failures.length >= PATIENCE.later : isLast || failures.length >= PATIENCE.atFirst;
      const isMute = !failed && !hasSounded && (ended || unanswered.length > MAX_FAILURES);
      if (hasStandIn && (isHopeless || isMute)) return [...failures, ...unanswered, ...(joiner?.held ?? [])];
      if (failed) {
        failures.push(unanswered[0] ?? NO_PACKET);
        batch = unanswered.slice(1);
        run = new DecoderRun(config);
      }
      if (ended && batch.length === 0) {
        if (failures.length > 0) onDamage();
        return [];
      }
    }
    onDamage();
    return [];
  } finally {
    run.close();
  }
}

/** One WebCodecs decoder, up to its first error. */
class DecoderRun {
  readonly blocks: TimedBlock[] = [];
  /** Packets whose sound has not come yet. After a failure, the first is the one at fault. */
  readonly unanswered: Packet[] = [];
  failed = false;
  readonly #config: Codec;
  readonly #decoder: AudioDecoder;
  /** Seconds that the decoder drops from its first output. */
  #dropped: number;
  /** Vorbis gives no sound for its first packet. */
  #priming: boolean;
  #origin: number | undefined;
  #microseconds = -1;
  #wake = (): void => {};

  constructor(config: Codec) {
    this.#config = config;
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

  async decode(packets: Packet[], isLast: boolean): Promise<void> {
    for (const packet of packets) {
      if (!this.#priming) this.unanswered.push(packet);
      this.#priming = false;
      if (this.#decoder.state === 'closed') continue;
      // Decoders treat negative times in ways of their own, so they see times from zero.
      this.#origin ??= packet.timestamp;
      this.#microseconds = Math.max(this.#microseconds + 1, Math.round((packet.timestamp - this.#origin) * 1e6) || 0);
      this.#decoder.decode(new EncodedAudioChunk({ type: 'key', timestamp: this.#microseconds, data: packet.data }));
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
      const channels = channelsOf(data);
      // Packets that lie wholly in the dropped stretch have no output.
      const soundFrom = (this.#origin ?? 0) + this.#dropped;
      while (this.#dropped > 0 && this.unanswered[1]?.timestamp <= soundFrom) this.unanswered.shift();
      const packetTime = this.unanswered.shift()?.timestamp ?? Number.NEGATIVE_INFINITY;
      // The rate is the output's: HE-AAC decodes to twice the rate that its header gives.
      const { sampleRate } = data;
      const centre = centreOf(this.#config, channels.length);
      this.blocks.push({ channels, sampleRate, centre, time: this.#dropped > 0 ? soundFrom : packetTime });
      this.#dropped = 0;
    }
    data.close();
  }
}
