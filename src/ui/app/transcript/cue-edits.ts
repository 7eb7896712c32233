import { oneLine } from '../../../transcript/cue-pieces.ts';
import { type Cue, type CueLimits, MAX_CUE_MS, MIN_CUE_MS, segmentCues, shownUntil } from '../../../transcript/cues.ts';
import { indexAt } from '../../../transcript/index-at.ts';
import type { Segment } from '../../../transcript/types.ts';
import { keyAfter, splitSegment } from '../../components/transcript/line-edits.ts';
import type { LineChange, Lines } from '../../components/transcript/lines.ts';

/** A nudge leaves a cue, and its neighbour, at least this long. */
const SHORTEST_MS = 100;

/** A cue with the times of its words, the index of its line, and when it leaves the screen. */
export interface PlacedCue extends Cue {
  line: number;
  until: number;
}

/** The cues of the line that is said at a time, and of the lines on either side. */
export function cuesAround(segments: readonly Segment[], time: number, limits: CueLimits): PlacedCue[] {
  const first = Math.max(0, indexAt(segments, time) - 1);
  const cues = segments
    .slice(first, first + 3)
    .flatMap((segment, offset) => segmentCues(segment, limits).map((cue) => ({ ...cue, line: first + offset })));
  return cues.map((cue, index) => ({ ...cue, until: shownUntil(cue, cues[index + 1]?.start) }));
}

/** A segment with other times, over which its words are stretched. */
function retimed(segment: Segment, { start, end }: Cue): Segment {
  const scale = (end - start) / (segment.end - segment.start || 1);
  const at = (time: number): number => Math.round(start + (time - segment.start) * scale) / 1000;
  const words = segment.words?.map((word) => ({ ...word, start: at(word.start), end: at(word.end) }));
  return { ...segment, start: start / 1000, end: end / 1000, ...(words && { words }) };
}

/** A segment cut into one for each of its cues. */
function cutAtCues(segment: Segment, cues: Cue[]): Segment[] {
  const parts = [segment];
  for (const cue of cues.slice(0, -1)) {
    const rest = parts[parts.length - 1];
    const text = oneLine(rest.text);
    const at = cue.lines.reduce((from, line) => text.indexOf(line, from) + line.length, 0);
    parts.splice(-1, 1, ...splitSegment(rest, text.slice(0, at), text.slice(at).trim()));
  }
  return parts;
}

/** The new times of a cue whose edge moves, and of a neighbour that must give way. Empty if it cannot move. */
function movedCues(cues: PlacedCue[], index: number, edge: 'start' | 'end', ms: number): Map<PlacedCue, Cue> {
  const [previous, cue, next] = [cues[index - 1], cues[index], cues[index + 1]];
  const moved = new Map<PlacedCue, Cue>();
  if (edge === 'start') {
    const start = Math.max(cue.start + ms, previous ? previous.start + SHORTEST_MS : 0, cue.until - MAX_CUE_MS);
    if (Math.sign(start - cue.start) !== Math.sign(ms) || start > cue.until - SHORTEST_MS) return moved;
    moved.set(cue, { ...cue, start, end: cue.until });
    if (previous?.end > start) moved.set(previous, { ...previous, end: start });
  } else {
    const latest = Math.min(cue.start + MAX_CUE_MS, next ? next.until - SHORTEST_MS : Number.POSITIVE_INFINITY);
    const end = Math.min(Math.max(cue.until + ms, cue.start + Math.min(MIN_CUE_MS, cue.until - cue.start)), latest);
    if (Math.sign(end - cue.until) !== Math.sign(ms)) return moved;
    moved.set(cue, { ...cue, end });
    if (next?.start < end) moved.set(next, { ...next, start: end, end: next.until });
  }
  return moved;
}

/**
 * Moves one edge of a cue. Cues are laid out from the lines' times, so each cue of a line that changes becomes a line
 * of its own, and the new times cannot change where the text breaks. Gives nothing if the edge cannot move.
 */
export function nudge(
  lines: Lines,
  cues: PlacedCue[],
  index: number,
  edge: 'start' | 'end',
  ms: number,
): { cue: Cue; changes: LineChange[] } | undefined {
  const moved = movedCues(cues, index, edge, ms);
  const cue = moved.get(cues[index]);
  const changes = [...new Set([...moved.keys()].map(({ line }) => line))].flatMap((line) => {
    const own = cues.filter((other) => other.line === line);
    return cutAtCues(lines.segments[line], own).map(
      (part, at): LineChange => [
        keyAfter(lines.keys, line, at / own.length),
        retimed(part, moved.get(own[at]) ?? own[at]),
      ],
    );
  });
  return cue && { cue, changes };
}
