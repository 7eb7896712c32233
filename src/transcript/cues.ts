import { MAX_LINE_LENGTH, oneLine, type Piece, piecesOf } from './cue-pieces.ts';
import type { Segment } from './types.ts';

const MAX_CUE_MS = 7000;

/** One subtitle. Times are whole milliseconds. */
export interface Cue {
  start: number;
  end: number;
  /** One or two, of at most 42 characters each. */
  lines: string[];
}

/** Lays segments out as subtitles that are ordered, apart, and last from 1 ms to 7 s. No cue joins two segments. */
export function cuesOf(segments: readonly Segment[]): Cue[] {
  const cues = segments.toSorted((a, b) => a.start - b.start).flatMap(segmentCues);
  for (const [index, cue] of cues.entries()) {
    cue.start = Math.max(cue.start, cues[index - 1]?.end ?? 0);
    const end = Math.min(cue.end, cue.start + MAX_CUE_MS, cues[index + 1]?.start ?? Number.POSITIVE_INFINITY);
    cue.end = Math.max(end, cue.start + 1);
  }
  return cues;
}

/** The cheapest way to show the pieces up to some place. Its last cue starts at the piece `first`. */
interface Layout {
  cost: number;
  first: number;
  /** The piece that opens the last cue's second line, if it has one. */
  secondLine?: number;
}

function segmentCues(segment: Segment): Cue[] {
  const text = oneLine(segment.text);
  const pieces = piecesOf(segment, text);
  const layouts = bestLayouts(pieces);
  const line = (first: number, end: number): string => text.slice(pieces[first].from, pieces[end - 1].to);
  const cues: Cue[] = [];
  for (let end = pieces.length; end > 0; end = layouts[end].first) {
    const { first, secondLine } = layouts[end];
    cues.push({
      start: Math.round(1000 * pieces[first].start),
      end: Math.round(1000 * pieces[end - 1].end),
      lines: secondLine ? [line(first, secondLine), line(secondLine, end)] : [line(first, end)],
    });
  }
  return cues.reverse();
}

/** Costs are in cues: a break in mid-phrase is worse than one cue more. */
function bestLayouts(pieces: Piece[]): Layout[] {
  const breakCosts = pieces.map((piece, index) => (index === 0 ? 0 : breakCost(pieces[index - 1], piece)));
  const width = (first: number, end: number): number => pieces[end - 1].to - pieces[first].from;

  const wrap = (first: number, end: number): { cost: number; secondLine?: number } => {
    if (width(first, end) <= MAX_LINE_LENGTH) return { cost: 0 };
    let best: ReturnType<typeof wrap> = { cost: Number.POSITIVE_INFINITY };
    for (let second = first + 1; second < end && width(first, second) <= MAX_LINE_LENGTH; second++) {
      if (width(second, end) > MAX_LINE_LENGTH) continue;
      const unevenness = Math.abs(width(first, second) - width(second, end)) / MAX_LINE_LENGTH;
      const cost = 0.2 * (breakCosts[second] + 2 * unevenness);
      if (cost < best.cost) best = { cost, secondLine: second };
    }
    return best;
  };

  const layouts: Layout[] = [{ cost: 0, first: 0 }];
  for (let end = 1; end <= pieces.length; end++) {
    let best: Layout = { cost: Number.POSITIVE_INFINITY, first: end - 1 };
    for (let first = end - 1; first >= 0; first--) {
      const { cost: wrapCost, secondLine } = wrap(first, end);
      const tooLong = first < end - 1 && 1000 * (pieces[end - 1].end - pieces[first].start) > MAX_CUE_MS;
      if (tooLong || wrapCost === Number.POSITIVE_INFINITY) break;
      const emptiness = 1 - width(first, end) / (2 * MAX_LINE_LENGTH + 1);
      const cost = layouts[first].cost + 1 + breakCosts[first] + wrapCost + emptiness ** 4;
      if (cost < best.cost) best = { cost, first, secondLine };
    }
    layouts.push(best);
  }
  return layouts;
}

function breakCost(before: Piece, after: Piece): number {
  if (/\p{Sentence_Terminal}[\p{Pe}\p{Pf}"']*$/u.test(before.text)) return 0;
  if (/[\p{Terminal_Punctuation}…–—][\p{Pe}\p{Pf}"']*$/u.test(before.text)) return 0.2;
  return Math.max(0.4, 1.8 - 2 * (after.start - before.end));
}
