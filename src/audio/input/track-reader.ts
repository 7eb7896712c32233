import { hasCode, messageOf, SottoError, type Warning } from '../../errors.ts';
import type { Bytes } from './bytes.ts';
import { decodePackets } from './codecs/decode.ts';
import { nameOf } from './codecs/names.ts';
import type { Codec, DecoderUrls, Packet } from './codecs/types.ts';
import { type Found, findPart } from './containers/detect.ts';
import type { Part, Track } from './containers/types.ts';
import {
  allRefusedByBrowser,
  asDamage,
  cutBeforeSound,
  damaged,
  refusedByBrowser,
  truncated,
  unread,
} from './faults.ts';
import { type Block, checkDuration, noSamples, type TimedBlock } from './recording.ts';
import { onTimeline, silence } from './timeline.ts';
import { chooseTrack } from './tracks.ts';

/** How much less than its header counts a whole part may decode to, in seconds. */
const COUNT_TOLERANCE = 0.25;
/** Decoding starts this long before an edit, so that the decoder has settled by then. */
const PREROLL_SECONDS = 0.25;
/** Stray bytes give no warning up to this many or, at the file's end, up to a second's worth at its bit rate. */
const NEGLIGIBLE = { bytes: 2048, seconds: 1 };
/** If more than this share of the file follows its first part, that part's duration is not the file's. */
const MAX_TRAILER_SHARE = 0.02;

/** The last packet of a cut file is often broken, which the warning of the cut covers. */
const DAMAGE_AT_CUT_SECONDS = 1;

/** Whether the source itself has failed, so that reading on cannot help. */
const isFatal = (thrown: unknown): boolean =>
  hasCode(thrown, 'network', 'aborted', 'audio-too-long', 'audio-unreadable');

/** Reads one sound track through all the parts of a file, and notes whatever it could not read. */
export class TrackReader {
  /** The length in seconds, while the file seems to be one part that states it. */
  duration: number | undefined;
  readonly #bytes: Bytes;
  readonly #first: Found & { part: Part };
  readonly #index: number;
  readonly #decoders: DecoderUrls;
  readonly #signal: AbortSignal;
  /** Seconds given out, and how many of them were decoded and not filled in. */
  #seconds = 0;
  #decodedSeconds = 0;
  #packetBytes = 0;
  /** About how far into the file the work is. */
  #position = 0;
  #firstDamage: number | undefined;
  /** The name of a codec on which the browser's decoder has failed, with no other to try. */
  #refused: string | undefined;
  #brokeOff: unknown;
  readonly #skips: { bytes: number; seconds: number; reason?: string }[] = [];

  constructor(bytes: Bytes, first: Found & { part: Part }, index: number, decoders: DecoderUrls, signal: AbortSignal) {
    this.#bytes = bytes;
    this.#first = first;
    this.#index = index;
    this.#decoders = decoders;
    this.#signal = signal;
    const { duration } = first.part.tracks[index];
    checkDuration(duration ?? 0);
    const trailer = bytes.size - first.start - first.part.size;
    if (trailer <= Math.max(NEGLIGIBLE.bytes, MAX_TRAILER_SHARE * bytes.size)) this.duration = duration;
  }

  /** The share of the file that lies before this time. */
  progressAt(seconds: number): number {
    return seconds / (this.duration ?? (this.#seconds * this.#bytes.size) / this.#position) || 0;
  }

  warningsSoFar(): Warning[] {
    return this.#warnings(false);
  }

  async *blocks(): AsyncGenerator<Block, Warning[]> {
    let { start, part } = this.#first;
    let track = part.tracks[this.#index];
    let free = new AbortController();
    this.#skip(this.#first.skipped);
    try {
      for (;;) {
        this.#position = start;
        const cut = yield* this.#readPart(part, track);
        free.abort();
        free = new AbortController();
        const next = await this.#openNext(start + Math.max(1, part.size), free.signal);
        if (!next) return this.#warnings(cut);
        if (cut) this.#firstDamage ??= this.#seconds;
        this.duration = undefined;
        ({ start, part, track } = next);
      }
    } finally {
      free.abort();
    }
  }

  async #openNext(from: number, signal: AbortSignal): Promise<{ start: number; part: Part; track: Track } | undefined> {
    for (let at = from; ; ) {
      const { start, skipped, open } = await findPart(this.#bytes, at);
      this.#skip(skipped);
      if (!open) return undefined;

      try {
        const part = await open(signal);

        return { start, part, track: part.tracks[await chooseTrack(part, this.#index)] };
      } catch (thrown) {
        if (isFatal(thrown)) throw thrown;
        this.#skip(1, messageOf(asDamage(thrown)));
        at = start + 1;
      }
    }
  }

  #skip(bytes: number, reason?: string): void {
    const latest = this.#skips.at(-1);
    if (latest?.seconds === this.#seconds)
      Object.assign(latest, { bytes: latest.bytes + bytes, reason: latest.reason ?? reason });
    else if (bytes > NEGLIGIBLE.bytes || reason) this.#skips.push({ bytes, seconds: this.#seconds, reason });
  }

  /** Gives whether the part is cut. */
  async *#readPart(part: Part, track: Track): AsyncGenerator<Block, boolean> {
    const [before, decodedBefore] = [this.#seconds, this.#decodedSeconds];
    this.#brokeOff = undefined;
    try {
      for await (const block of this.#played(part, track)) {
        this.#seconds += block.channels[0].length / block.sampleRate;
        checkDuration(this.#seconds);
        yield block;
      }
    } catch (thrown) {
      if (thrown instanceof SottoError) throw thrown;
      this.#brokeOff = thrown;
    }
    const seconds = this.#seconds - before;
    const filled = seconds - (this.#decodedSeconds - decodedBefore);
    // Stray bytes may be a picture, unless they go with a hole in the sound or the file was never finished.
    if (part.strayBytes && (filled > NEGLIGIBLE.seconds || !track.duration)) this.#skip(Math.max(0, part.strayBytes));
    const isShort = track.counted === true && !this.#refused && seconds < (track.duration ?? 0) - COUNT_TOLERANCE;
    return part.cut || isShort || this.#brokeOff !== undefined;
  }

  /** The sound as a player has it. */
  async *#played(part: Part, track: Track): AsyncGenerator<Block> {
    if (!track.edits) {
      yield* onTimeline(this.#decoded(track), part.origin ?? 0, track.finalDuration ?? (() => track.duration));
      return;
    }
    const before = this.#seconds;
    for (const { at, from, length } of track.edits) {
      let isFirst = true;
      for await (const block of onTimeline(this.#decoded(track, from - PREROLL_SECONDS), from, () => length, true)) {
        if (isFirst) yield* silence(before + at - this.#seconds, block);
        isFirst = false;
        yield block;
      }
    }
  }

  async *#decoded(track: Track, from?: number): AsyncGenerator<TimedBlock> {
    const onDamage = (refused?: Codec): void => {
      this.#refused ??= refused && nameOf(refused);
      this.#firstDamage ??= this.#seconds;
    };
    for await (const block of decodePackets(this.#packets(track, from), track.codec, this.#decoders, onDamage)) {
      this.#decodedSeconds += block.channels[0].length / block.sampleRate;
      yield block;
    }
  }

  /** A container that breaks ends its packets, so that those before are still decoded. */
  async *#packets(track: Track, from?: number): AsyncGenerator<Packet, void> {
    try {
      for await (const packet of track.packets(from)) {
        this.#signal.throwIfAborted();
        this.#packetBytes += packet.data.length;
        this.#position += packet.data.length;
        yield packet;
      }
    } catch (thrown) {
      if (thrown instanceof SottoError) throw thrown;
      this.#brokeOff = thrown;
    }
  }

  #warnings(cut: boolean): Warning[] {
    const seconds = this.#seconds;
    if (seconds === 0) {
      if (cut && (this.#first.part.cut || !this.#brokeOff)) throw cutBeforeSound();
      if (this.#refused) throw allRefusedByBrowser(this.#refused);
      const isDamaged = this.#brokeOff || this.#firstDamage !== undefined || this.#packetBytes > NEGLIGIBLE.bytes;
      throw isDamaged ? asDamage(this.#brokeOff ?? 'its sound cannot be decoded') : noSamples();
    }
    const warnings: Warning[] = [];
    const negligible = Math.max(NEGLIGIBLE.bytes, (NEGLIGIBLE.seconds * this.#packetBytes) / this.#decodedSeconds);
    const skips = this.#skips.filter(
      ({ bytes, reason, seconds: at }) => reason || bytes > (at < seconds ? NEGLIGIBLE.bytes : negligible),
    );
    if (skips.length > 0) {
      const bytes = skips.reduce((sum, skip) => sum + skip.bytes, 0);
      warnings.push(unread(bytes, skips[0].seconds, skips.find(({ reason }) => reason)?.reason));
    } else if (this.#firstDamage !== undefined && !(cut && this.#firstDamage > seconds - DAMAGE_AT_CUT_SECONDS)) {
      warnings.push(this.#refused ? refusedByBrowser(this.#refused, this.#firstDamage) : damaged(this.#firstDamage));
    }
    if (cut) warnings.push(truncated(seconds));
    return warnings;
  }
}
