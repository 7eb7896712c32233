import { type AudioWindow, LEVEL_SECONDS, type Span } from '../audio/types.ts';
import type { Segment, Word } from '../transcript/types.ts';
import { bareText } from '../transcript/words.ts';

/** Two alignments of one word differ by less than this many seconds. */
const TIMING_SLACK = 0.5;
/** A sentence is an echo if another channel has this share of its words at the same times. */
const ECHOED_SHARE = 0.5;
/**
 * Two people may say "okay" together. So a sentence this short is an echo only if it is far quieter, is a copy, or
 * follows another echo.
 */
const FEW_WORDS = 2;
/** Ratios of power: a channel is far quieter than another beyond the first, and a copy of it within the second. */
const [FAR_BELOW, A_COPY] = [10, 1.05];

interface Said {
  channel: number;
  segment: Segment;
}

/** Puts the sentences of several channels in order. Speech that several hold is given to the one that has it loudest. */
export class ChannelMerger {
  /** When speech was first found on two channels at once, and on which. */
  firstEcho?: { time: number; channels: [number, number] };
  #waiting: Said[] = [];
  #released: Said[] = [];
  #levels: (Span & NonNullable<AudioWindow['channel']>)[] = [];
  readonly #speakers: number[] = [];

  addWindow({ start, end, channel }: AudioWindow): void {
    if (channel) this.#levels.push({ start, end, ...channel });
  }

  /** A segment must list its words. */
  addSegment(channel: number, segment: Segment): void {
    this.#waiting.push({ channel, segment });
  }

  /** Returns the segments that are now final, with their speakers. No later segment may start before `position`. */
  release(position: number): Segment[] {
    this.#waiting.sort((a, b) => a.segment.start - b.segment.start || a.channel - b.channel);
    const all = [...this.#released, ...this.#waiting];
    const open = this.#waiting.findIndex(({ segment }) => segment.end + TIMING_SLACK > position);
    const ready = this.#waiting.splice(0, open < 0 ? Infinity : open);
    const kept = ready.filter((said) => !this.#isEcho(said, all));
    const needed = Math.min(position, this.#waiting[0]?.segment.start ?? Infinity) - TIMING_SLACK;
    this.#released = [...this.#released, ...ready].filter(({ segment }) => segment.end > needed);
    this.#levels = this.#levels.filter(({ end }) => end > needed);
    return kept.map(({ channel, segment }) => {
      if (!this.#speakers.includes(channel)) this.#speakers.push(channel);
      return { ...segment, speaker: this.#speakers.indexOf(channel) + 1 };
    });
  }

  #isEcho({ channel, segment }: Said, all: readonly Said[]): boolean {
    const { words = [] } = segment;
    for (const other of new Set(all.map((said) => said.channel))) {
      if (other === channel) continue;
      const theirs = all.flatMap((said) => (said.channel === other ? (said.segment.words ?? []) : []));
      const echoed = words.filter((word) => theirs.some((twin) => isSameWord(word, twin)));
      if (echoed.length < ECHOED_SHARE * words.length) continue;
      const ratio = this.#energy(other, echoed) / this.#energy(channel, echoed);
      const isCopy = ratio < A_COPY && ratio > 1 / A_COPY;
      if (isCopy ? other > channel : !(ratio > (words.length > FEW_WORDS || this.firstEcho ? 1 : FAR_BELOW))) continue;
      this.firstEcho ??= { time: segment.start, channels: [Math.min(channel, other), Math.max(channel, other)] };
      return true;
    }
    return false;
  }

  #energy(channel: number, words: readonly Word[]): number {
    let sum = 0;
    for (const { start, end } of words) {
      const window = this.#levels.findLast((levels) => levels.index === channel && levels.start <= start);
      if (!window) continue;
      const [from, to] = [start, end].map((time) => Math.floor((time - window.start) / LEVEL_SECONDS));
      for (const level of window.levels.subarray(from, to + 1)) sum += level;
    }
    return sum;
  }
}

const isSameWord = (a: Word, b: Word): boolean =>
  Math.abs(a.start - b.start) < TIMING_SLACK && bareText(a) === bareText(b);
