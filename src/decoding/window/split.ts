import { type AudioWindow, FRAMES_PER_SECOND, framesToEncode, lengthOf, type Span } from '../../audio/types.ts';
import { within } from '../../transcript/timing.ts';
import { SPLIT } from '../thresholds.ts';

const MEL_ROWS_PER_SECOND = 2 * FRAMES_PER_SECOND;
/** Whisper floors its log-mel this far below the peak, and silence lies on the floor. */
const MEL_RANGE = 2;

export function audioFrames({ start, end }: AudioWindow): number {
  return Math.max(1, Math.ceil((end - start) * FRAMES_PER_SECOND - 1e-6));
}

/** The middle of the longest pause, with some preference for the window's own middle. */
export function bestPause({ speech, start, end }: AudioWindow): number | undefined {
  const pauses = speech.slice(1).map((next, index) => {
    const time = (speech[index].end + next.start) / 2;
    const margin = Math.min(time - start, end - time);
    return { time, margin, score: (speech[index].pauseAfter ?? next.start - speech[index].end) * Math.sqrt(margin) };
  });
  return pauses.filter(({ margin }) => margin >= SPLIT.shortestPart).sort((a, b) => b.score - a.score)[0]?.time;
}

/** The quietest moment between two times, which is seldom inside a word. */
function quietestMoment({ mel, start: origin }: AudioWindow, { start, end }: Span, melBins: number): number {
  const rowAt = (time: number): number => Math.round((time - origin) * MEL_ROWS_PER_SECOND);
  const reach = SPLIT.quietRows / 2;
  let best = { row: rowAt(start), level: Infinity };
  for (let row = Math.max(reach, rowAt(start)); row <= rowAt(end) && (row + reach) * melBins <= mel.length; row++) {
    const level = mel.subarray((row - reach) * melBins, (row + reach) * melBins).reduce((sum, value) => sum + value, 0);
    if (level < best.level) best = { row, level };
  }
  return origin + best.row / MEL_ROWS_PER_SECOND;
}

/** Where to cut a window in two, if anywhere. */
export function bestSplit(window: AudioWindow, melBins: number): number | undefined {
  const pause = bestPause(window);
  if (pause !== undefined || lengthOf(window) < SPLIT.shortestWithoutPause) return pause;
  const quarter = lengthOf(window) / 4;
  return quietestMoment(window, { start: window.start + quarter, end: window.end - quarter }, melBins);
}

/** The parts between `times`, each padded with silence. A part with no speech is left out. */
export function splitWindow(window: AudioWindow, times: readonly number[], melBins: number): AudioWindow[] {
  const silence = window.mel.reduce((peak, value) => Math.max(peak, value)) - MEL_RANGE;
  const part = (firstFrame: number, endFrame: number): AudioWindow => {
    const span = {
      start: window.start + firstFrame / FRAMES_PER_SECOND,
      end: Math.min(window.end, window.start + endFrame / FRAMES_PER_SECOND),
    };
    const mel = new Float32Array(2 * framesToEncode(endFrame - firstFrame) * melBins).fill(silence);
    mel.set(window.mel.subarray(2 * firstFrame * melBins, 2 * endFrame * melBins));
    return { ...span, mel, speech: within(window.speech, span) };
  };
  const firsts = [0, ...times.map((time) => Math.round((time - window.start) * FRAMES_PER_SECOND))];
  return firsts
    .map((first, index) => part(first, firsts[index + 1] ?? audioFrames(window)))
    .filter(({ speech }) => speech.length > 0);
}

/** The part that holds a stretch of speech, cut at a quiet moment on each side. A stretch with no speech has none. */
export function partAround(window: AudioWindow, { start, end }: Span, melBins: number): AudioWindow | undefined {
  const margins = [
    { start: start - SPLIT.margin, end: start },
    { start: end, end: end + SPLIT.margin },
  ].filter((margin) => margin.start > window.start && margin.end < window.end);
  const times = margins.map((margin) => quietestMoment(window, margin, melBins));
  const middle = (start + end) / 2;
  return splitWindow(window, times, melBins).find((part) => part.start <= middle && middle < part.end);
}
