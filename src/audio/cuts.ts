// A window's long pauses are shortened before the model gets it. These map times between the recording and what is left.
import { type AudioWindow, lengthOf, type Span } from './types.ts';

/** Where a time of the recording lies once `cuts` are taken out. A time inside a cut goes to the splice. */
export function shortenedTime(time: number, cuts: readonly Span[]): number {
  return cuts.reduce((left, cut) => left - Math.max(0, Math.min(time, cut.end) - cut.start), time);
}

/** The recording's time for a shortened one. At a splice, a `start` lies after the cut and an `end` before it. */
function recordedTime(time: number, cuts: readonly Span[], edge: keyof Span): number {
  let recorded = time;
  for (const cut of cuts) {
    if (recorded > cut.start || (recorded === cut.start && edge === 'start')) recorded += lengthOf(cut);
  }
  return recorded;
}

/** Fresh memory for each window would cost as much as its log-mel. */
let spliced = new Float32Array();

/** The samples without those in `cuts`, valid until the next call. */
export function spliceOut(samples: Float32Array, cuts: readonly Span[]): Float32Array {
  if (cuts.length === 0) return samples;
  const length = shortenedTime(samples.length, cuts);
  if (length > spliced.length) spliced = new Float32Array(length);
  const kept = spliced.subarray(0, length);
  for (const [index, from] of [0, ...cuts.map(({ end }) => end)].entries()) {
    kept.set(samples.subarray(from, cuts[index]?.start), shortenedTime(from, cuts));
  }
  return kept;
}

/** The window as its spectrogram has it: unbroken, and with the times to match. */
export function shortenedWindow({ start, end, mel, speech, cuts = [] }: AudioWindow): AudioWindow {
  const shorten = (span: Span): Span => ({
    start: shortenedTime(span.start, cuts),
    end: shortenedTime(span.end, cuts),
  });
  const shortened = speech.map((span, index) => ({
    ...shorten(span),
    pauseAfter: (speech[index + 1]?.start ?? end) - span.end,
  }));
  return { ...shorten({ start, end }), mel, speech: shortened };
}

/** Words of a `shortenedWindow`, at their times in the recording. */
export function restoreTimes<Timed extends Span>(words: readonly Timed[], { cuts = [] }: AudioWindow): Timed[] {
  return words.map((word) => {
    const start = recordedTime(word.start, cuts, 'start');
    return { ...word, start, end: Math.max(start, recordedTime(word.end, cuts, 'end')) };
  });
}
