import { CLAUSE_END, SENTENCE_END } from '../languages/punctuation.ts';
import { oneLine, type Piece, piecesOf, widthOf } from './cue-pieces.ts';
import { indexAt } from './index-at.ts';
import { isSpacedOff, joinTexts } from './join.ts';
import { saidBy } from './speakers.ts';
import type { Segment } from './types.ts';

export const MAX_CUE_MS = 7000;
/** Five sixths of a second: a shorter cue is gone before it is read. */
export const MIN_CUE_MS = 834;
/** The cost of a cue that is too brief to read, where one extra cue costs 1. It outweighs the worst line break. */
const SHORT_CUE_COST = 4;

/** How much text a subtitle may hold. */
export interface CueLimits {
  maxLineLength: number;
  maxLines: number;
}

export const DEFAULT_CUE_LIMITS: CueLimits = { maxLineLength: 42, maxLines: 2 };

/** One subtitle. Times are whole milliseconds. */
export interface Cue {
  start: number;
  end: number;
  /** The index of its segment. */
  segment: number;
  speaker?: number;
  /** Its words alone. */
  lines: string[];
  /** Those lines, opened by the speaker's name if the cue begins a turn. */
  namedLines: string[];
  /** Set where its segment came with its lines. It then lasts as long as that does. */
  isGiven?: true;
}

/** Some of a segment's text, with the times of its words. */
export type CueText = Omit<Cue, 'segment' | 'speaker'>;

/**
 * Lays segments out as subtitles, in order. A cue lasts at most 7 s, and never joins two segments. A short one stays on
 * screen into the silence after it. Cues overlap only when two speakers talk at once. `labels` has the speakers' names,
 * which take room. A caller that lays out the same segments often can pass a `breakUp` that caches its results.
 */
export function cuesOf(
  segments: readonly Segment[],
  limits = DEFAULT_CUE_LIMITS,
  labels: ReadonlyMap<number | undefined, string> = new Map(),
  breakUp = cueTexts,
): Cue[] {
  const spoken = [...segments.entries()].filter(([, { text }]) => oneLine(text)).sort(([, a], [, b]) => byStart(a, b));
  const all = spoken.flatMap(([index, segment], place) => {
    const { speaker } = segment;
    const name = speaker === spoken[place - 1]?.[1].speaker ? undefined : labels.get(speaker);
    const cues = breakUp(segment, limits, name).map((text): Cue => ({ ...text, segment: index, speaker }));
    shareTime(cues, Math.round(1000 * (spoken[place + 1]?.[1].start ?? Infinity)));
    return cues;
  });
  const starts = all.map(({ start, speaker }) => ({ start, speaker })).sort(byStart);
  const bySpeaker = new Map<number | undefined, Cue[]>(all.map(({ speaker }) => [speaker, []]));
  for (const cue of all) bySpeaker.get(cue.speaker)?.push(cue);
  for (const [speaker, cues] of bySpeaker) {
    const others = starts.filter((other) => other.speaker !== speaker);
    for (const [index, cue] of cues.entries()) {
      const reply = others[indexAt(others, Math.max(cue.start, cue.end - 1)) + 1];
      cue.start = Math.max(cue.start, cues[index - 1]?.end ?? 0);
      cue.end = shownUntil(cue, Math.min(cues[index + 1]?.start ?? Infinity, reply?.start ?? Infinity));
    }
  }
  return all.sort(byStart);
}

const byStart = (a: { start: number }, b: { start: number }): number => a.start - b.start;

/** When a cue leaves the screen, given when the next one starts. */
function shownUntil({ start, end, isGiven }: Cue, nextStart: number): number {
  const latest = isGiven ? Infinity : start + MAX_CUE_MS;
  return Math.max(start + 1, Math.min(Math.max(end, start + MIN_CUE_MS), latest, nextStart));
}

/** Moves the breaks within one segment until each cue can be read. If there is too little time, they share it evenly. */
function shareTime(cues: Cue[], nextSegment: number): void {
  const end = Math.max(nextSegment, cues[cues.length - 1].end);
  const least = Math.min(MIN_CUE_MS, Math.floor((end - cues[0].start) / cues.length));
  for (let at = 1; at < cues.length; at++) {
    const latest = end - (cues.length - at) * least;
    cues[at].start = Math.min(Math.max(cues[at].start, cues[at - 1].start + least), latest);
  }
}

/** A way to break some pieces into lines: the piece that opens each line, and how bad the result is. */
interface Wrapping {
  cost: number;
  lineStarts: number[];
}

/** Breaks a segment into cues. A `name` takes room in the first, and is never a cue by itself. */
export function cueTexts(segment: Segment, limits: CueLimits, name: string | undefined): CueText[] {
  const text = oneLine(segment.text);
  const given = Array.isArray(segment.lines) ? segment.lines.map((own) => oneLine(String(own))).filter(Boolean) : [];
  if (joinTexts(given) === text) {
    const [start, end] = [Math.round(1000 * segment.start), Math.round(1000 * segment.end)];
    return [{ start, end, lines: given, namedLines: given.with(0, saidBy(name, given[0])), isGiven: true }];
  }
  const pieces = piecesOf(segment, text, limits.maxLineLength);
  const nameHasLine = !!name && limits.maxLines > 1 && widthOf(saidBy(name, pieces[0].text)) > limits.maxLineLength;
  const taken = { lines: Number(nameHasLine), width: nameHasLine ? 0 : widthOf(saidBy(name, '')) };
  const layouts = bestLayouts(text, pieces, limits, taken);
  const line = (first: number, end: number): string => text.slice(pieces[first].from, pieces[end - 1].to);
  const cues: CueText[] = [];
  for (let end = pieces.length; end > 0; end = layouts[end].lineStarts[0]) {
    const { lineStarts } = layouts[end];
    const lines = lineStarts.map((first, index) => line(first, lineStarts[index + 1] ?? end));
    const named = nameHasLine ? [`${name}:`, ...lines] : lines.with(0, saidBy(name, lines[0]));
    cues.push({
      start: Math.round(1000 * pieces[lineStarts[0]].start),
      end: Math.round(1000 * pieces[end - 1].end),
      lines,
      namedLines: lineStarts[0] === 0 ? named : lines,
    });
  }
  return cues.reverse();
}

/** Gives the width of any run of pieces, with the spaces between them, and the `indent` before the first. */
function ruler(text: string, pieces: Piece[], indent: number): (first: number, end: number) => number {
  const widths = pieces.map((piece) => widthOf(piece.text));
  const lefts = [0];
  for (let at = 1; at < pieces.length; at++) {
    lefts.push(lefts[at - 1] + widthOf(text.slice(pieces[at - 1].from, pieces[at].from)));
  }
  return (first, end) => lefts[end - 1] + widths[end - 1] - lefts[first] + (first === 0 ? indent : 0);
}

/**
 * For each count of pieces, the cost of the cheapest way to show that many, and the lines of its last cue. Each cue
 * costs 1, and a break in mid-phrase costs more. `taken` is the room that the speaker's name takes in the first cue.
 */
function bestLayouts(
  text: string,
  pieces: Piece[],
  { maxLineLength, maxLines }: CueLimits,
  taken: { lines: number; width: number },
): Wrapping[] {
  const breakCosts = pieces.map((piece, index) => (index === 0 ? 0 : breakCost(pieces[index - 1], piece)));
  const width = ruler(text, pieces, taken.width);

  /** For each piece, where the longest line that starts with it would end. */
  const lineEnds = pieces.map((_, first) => {
    let end = first + 1;
    while (end < pieces.length && width(first, end + 1) <= maxLineLength) end++;
    return end;
  });

  function fewestLines(first: number, end: number): number {
    let lines = 0;
    for (let at = first; at < end; at = lineEnds[at]) lines++;
    return lines;
  }

  /** Takes the best first line that leaves room for the rest, and so on. */
  function wrap(first: number, end: number, lines: number): Wrapping {
    if (lines === 1) return { cost: 0, lineStarts: [first] };
    let best = { cost: Number.POSITIVE_INFINITY, second: lineEnds[first] };
    for (let second = lineEnds[first]; second > first && fewestLines(second, end) < lines; second--) {
      const unevenness = Math.abs(width(first, second) - width(second, end) / (lines - 1)) / maxLineLength;
      const cost = 0.2 * (breakCosts[second] + 2 * unevenness);
      if (cost <= best.cost) best = { cost, second };
    }
    const rest = wrap(best.second, end, lines - 1);
    return { cost: best.cost + rest.cost, lineStarts: [first, ...rest.lineStarts] };
  }

  const layouts: Wrapping[] = [{ cost: 0, lineStarts: [] }];
  for (let end = 1; end <= pieces.length; end++) {
    let best: Wrapping = { cost: Number.POSITIVE_INFINITY, lineStarts: [end - 1] };
    for (let first = end - 1; first >= 0; first--) {
      const lines = fewestLines(first, end);
      const tooLong = first < end - 1 && 1000 * (pieces[end - 1].end - pieces[first].start) > MAX_CUE_MS;
      if (tooLong || lines > maxLines - (first === 0 ? taken.lines : 0)) break;
      const wrapping = wrap(first, end, lines);
      const emptiness = 1 - width(first, end) / (maxLines * (maxLineLength + 1) - 1);
      const ms = 1000 * ((pieces[end]?.start ?? pieces[end - 1].end) - pieces[first].start);
      const haste = ms < MIN_CUE_MS ? SHORT_CUE_COST * (2 - ms / MIN_CUE_MS) : 0;
      const cost = layouts[first].cost + 1 + breakCosts[first] + wrapping.cost + emptiness ** 4 + haste;
      if (cost < best.cost) best = { cost, lineStarts: wrapping.lineStarts };
    }
    layouts.push(best);
  }
  return layouts;
}

function breakCost(before: Piece, after: Piece): number {
  if (SENTENCE_END.test(before.text) && !before.text.endsWith('…')) return 0;
  const isSpaced = after.from > before.to && isSpacedOff(before.text, after.text);
  if (isSpaced || CLAUSE_END.test(before.text) || /[…–]$/.test(before.text)) return 0.2;
  // Japanese writes its particles and endings in hiragana, and they belong with the word before.
  const clinging = /^\p{sc=Hiragana}/u.test(after.text) ? 1 : 0;
  return Math.max(0.4, 1.8 + clinging - 2 * (after.start - before.end));
}
