/** Seconds for which one estimate of the clock is refined before the next begins. */
const RUN_SECONDS = 1;
/** Estimates that differ by less than this many seconds are the same, so that jitter cannot reorder words. */
const TOLERANCE = 0.05;

/** From the time `from` of the captured sound, the element's time is `offset + rate × time`. */
interface Run {
  from: number;
  rate: number;
  offset: number;
  /** When it was first seen, in seconds of the page's clock. */
  seenAt: number;
}

/**
 * Relates the time of captured sound to a media element's own clock. Sound reaches a busy page late, and never early,
 * so the least offset in each second is the true one.
 */
export class MediaClock {
  readonly #runs: Run[] = [];
  #jumpAt: number | undefined;

  /** The sound after this time comes from another place in the media. */
  jump(time: number): void {
    this.#jumpAt ??= time;
  }

  /** The sound from `start` to `end` has come at `now`, and the element is at `currentTime`. */
  note(start: number, end: number, { currentTime, playbackRate: rate }: MediaState, now: number): void {
    const [last, before] = [this.#runs.at(-1), this.#runs.at(-2)];
    const offset = currentTime - rate * end;
    if (last?.rate === rate && this.#jumpAt === undefined && now - last.seenAt < RUN_SECONDS) {
      last.offset = Math.min(last.offset, offset);
      return;
    }
    if (last && before?.rate === last.rate && Math.abs(before.offset - last.offset) < TOLERANCE) this.#runs.pop();
    this.#runs.push({ from: this.#jumpAt ?? start, rate, offset, seenAt: now });
    this.#jumpAt = undefined;
  }

  timeOf(time: number): number {
    const { offset, rate } = this.#runs.findLast(({ from }) => from <= time) ?? this.#runs[0] ?? { offset: 0, rate: 1 };
    return Math.max(0, offset + rate * time);
  }
}

type MediaState = Pick<HTMLMediaElement, 'currentTime' | 'playbackRate'>;
