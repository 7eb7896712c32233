// Finds where the language changes inside a window, by reading it from one stretch of the audio at a time.
import { type AudioWindow, lengthOf, type Span } from '../../audio/types.ts';
import { type LanguageProbabilities, logOdds, ranked } from './evidence.ts';

/** A shorter stretch says little, and a longer one hides a sentence in another language. */
const STRETCH_SECONDS = { least: 3, most: 5, last: 1.5 };
/** How far from a stretch's edge the change is looked for, and how much audio is read on each side of a pause. */
const [SEARCH_SECONDS, SIDE_SECONDS] = [4.5, 5];
const MOST_PAUSES = 10;
/** People change language between sentences, so each second of a pause counts as this much log-odds. */
const PAUSE_WEIGHT = 1.5;
const LONGEST_PAUSE = 1.5;
/** Only a language that some stretch finds this likely is considered. */
const NAMED = 0.5;
const SHORTEST_PART = 0.8;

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
  const edges = [start];
  for (const [index, span] of speech.entries()) {
    const next = index + 1 < speech.length ? (span.end + speech[index + 1].start) / 2 : end;
    const pieces = Math.ceil(lengthOf(span) / STRETCH_SECONDS.most);
    for (let piece = 1; piece <= pieces; piece++) {
      const time = piece === pieces ? next : span.start + (piece * lengthOf(span)) / pieces;
      if (time - edges[edges.length - 1] >= STRETCH_SECONDS.least && end - time >= STRETCH_SECONDS.last)
        edges.push(time);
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
    ranked(probabilities).filter((code) => probabilities[code] >= NAMED),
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
    .filter((pause) => Math.abs(pause.time - time) <= SEARCH_SECONDS)
    .filter((pause) => Math.min(pause.time - start, end - pause.time) >= SHORTEST_PART)
    .sort((a, b) => b.seconds - a.seconds)
    .slice(0, MOST_PAUSES);
  if (pauses.length < 2) return pauses[0]?.time ?? time;
  const sides = await read(
    pauses.flatMap((pause) => [
      { start: Math.max(start, pause.time - SIDE_SECONDS), end: pause.time },
      { start: pause.time, end: Math.min(end, pause.time + SIDE_SECONDS) },
    ]),
  );
  const scores = pauses.map(
    ({ seconds }, index) =>
      logOdds(sides[2 * index], before, after) +
      logOdds(sides[2 * index + 1], after, before) +
      PAUSE_WEIGHT * Math.min(seconds, LONGEST_PAUSE),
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
