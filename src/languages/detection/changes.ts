// Finds where the language changes inside a window, by reading it from one stretch of the audio at a time.

import { type AudioWindow, lengthOf, type Span } from '../../audio/types.ts';
import { type LanguageProbabilities, logOdds, ranked } from './evidence.ts';
import { CHANGE } from './thresholds.ts';

/** The language probabilities that the decoder gives when it attends to each of these spans alone. */
export type ReadLanguages = (spans: readonly Span[]) => Promise<LanguageProbabilities[]>;

export interface Stretch extends Span {
  probabilities: LanguageProbabilities;
}

/** Consecutive stretches that seem to be in another language than the rest. */
export interface ForeignRun extends Span {
  language: string;
  evidence: number;
}

/**
 * Cuts a whole window into stretches, at pauses where it can, or gives none if it is too short for two. They include
 * the pauses, without which the decoder tells the language far less well.
 */
export function stretchesOf({ start, end, speech }: AudioWindow): Span[] {
  const { least, most, last } = CHANGE.stretchSeconds;
  const edges = [start];
  for (const [index, span] of speech.entries()) {
    const next = index + 1 < speech.length ? (span.end + speech[index + 1].start) / 2 : end;
    const pieces = Math.ceil(lengthOf(span) / most);
    for (let piece = 1; piece <= pieces; piece++) {
      const time = piece === pieces ? next : span.start + (piece * lengthOf(span)) / pieces;
      if (time - edges[edges.length - 1] >= least && end - time >= last) edges.push(time);
    }
  }
  return edges.length < 2 ? [] : edges.map((time, index) => ({ start: time, end: edges[index + 1] ?? end }));
}

/** The run with the most evidence against `main`, beyond what a change to its language costs. */
export function findForeignRun(
  stretches: readonly Stretch[],
  main: string,
  costOf: (language: string) => number,
): ForeignRun | undefined {
  let best: { run?: ForeignRun; gain: number } = { gain: 0 };
  const named = stretches.flatMap(({ probabilities }) =>
    ranked(probabilities).filter((code) => probabilities[code] >= CHANGE.named),
  );
  for (const language of new Set(named)) {
    let run: ForeignRun | undefined;
    for (const stretch of stretches) {
      const own = logOdds(stretch.probabilities, language, main) * lengthOf(stretch);
      const before = run && run.evidence > 0 ? run : { start: stretch.start, evidence: 0 };
      run = { language, start: before.start, end: stretch.end, evidence: before.evidence + own };
      if (run.evidence - costOf(language) > best.gain) best = { run, gain: run.evidence - costOf(language) };
    }
  }
  return best.run;
}

/** The pause near `time` with the most of `before` on its left and of `after` on its right, or else `time`. */
async function placeChange(
  { start, end, speech }: AudioWindow,
  time: number,
  [before, after]: readonly string[],
  read: ReadLanguages,
): Promise<number> {
  const pauses = speech
    .slice(0, -1)
    .map((span, index) => ({ time: (span.end + speech[index + 1].start) / 2, seconds: span.pauseAfter ?? 0 }))
    .filter((pause) => Math.abs(pause.time - time) <= CHANGE.searchSeconds)
    .filter((pause) => Math.min(pause.time - start, end - pause.time) >= CHANGE.shortestPart)
    .sort((a, b) => b.seconds - a.seconds)
    .slice(0, CHANGE.mostPauses);
  if (pauses.length < 2) return pauses[0]?.time ?? time;
  const sides = await read(
    pauses.flatMap((pause) => [
      { start: Math.max(start, pause.time - CHANGE.sideSeconds), end: pause.time },
      { start: pause.time, end: Math.min(end, pause.time + CHANGE.sideSeconds) },
    ]),
  );
  const scores = pauses.map(
    ({ seconds }, index) =>
      logOdds(sides[2 * index], before, after) +
      logOdds(sides[2 * index + 1], after, before) +
      CHANGE.pauseWeight * Math.min(seconds, CHANGE.longestPause),
  );
  return pauses[scores.indexOf(Math.max(...scores))].time;
}

/** The times, in order, at which to cut `run` out of a window that is otherwise in `main`. */
export async function placeChanges(
  window: AudioWindow,
  run: ForeignRun,
  main: string,
  read: ReadLanguages,
): Promise<number[]> {
  const times: number[] = [];
  if (run.start > window.start) times.push(await placeChange(window, run.start, [main, run.language], read));
  if (run.end < window.end) times.push(await placeChange(window, run.end, [run.language, main], read));
  return [...new Set(times)].sort((a, b) => a - b);
}
