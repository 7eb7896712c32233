import { oneLine } from '../../../transcript/cue-pieces.ts';
import { type Cue, type CueText, cueTexts, MAX_CUE_MS, MIN_CUE_MS } from '../../../transcript/cues.ts';
import type { Segment } from '../../../transcript/types.ts';
import { keyAfter, splitSegment } from '../../components/transcript/line-edits.ts';
import type { LineChange, Lines } from '../../components/transcript/lines.ts';

const remembered = new WeakMap<Segment, { inputs: string; texts: CueText[] }>();

/** For `cuesOf`, so that an edit breaks only its own line up again. The library never changes a segment in place. */
export const rememberedCueTexts: typeof cueTexts = (segment, limits, name) => {
  const [known, inputs] = [remembered.get(segment), JSON.stringify([limits, name])];
  const texts = known?.inputs === inputs ? known.texts : cueTexts(segment, limits, name);
  remembered.set(segment, { inputs, texts });
  return texts;
};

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
function movedCues(cues: Cue[], cue: Cue, edge: 'start' | 'end', ms: number): Map<Cue, Cue> {
  const moved = new Map<Cue, Cue>();
  const longest = cue.isGiven ? Infinity : MAX_CUE_MS;
  if (edge === 'start') {
    const previous = cues.findLast(({ end }) => end <= cue.start);
    const earliest = Math.max(cue.end - longest, previous ? Math.min(previous.start + MIN_CUE_MS, previous.end) : 0);
    const start = Math.max(earliest, Math.min(cue.start + ms, Math.max(cue.start, cue.end - MIN_CUE_MS)));
    if (start === cue.start) return moved;
    moved.set(cue, { ...cue, start });
    if (previous && previous.end > start) moved.set(previous, { ...previous, end: start });
  } else {
    const next = cues.find(({ start }) => start >= cue.end);
    const latest = Math.min(cue.start + longest, next ? Math.max(next.end - MIN_CUE_MS, next.start) : Infinity);
    const end = Math.min(latest, Math.max(cue.end + ms, Math.min(cue.end, cue.start + MIN_CUE_MS)));
    if (end === cue.end) return moved;
    moved.set(cue, { ...cue, end });
    if (next && next.start < end) moved.set(next, { ...next, start: end });
  }
  return moved;
}

/**
 * Moves one edge of a cue. Cues are laid out from the lines' times, so each cue of a line that changes becomes a line
 * of its own, and the new times cannot change where the text breaks. Gives nothing if the edge cannot move.
 */
export function nudge(
  lines: Lines,
  cues: Cue[],
  index: number,
  edge: 'start' | 'end',
  ms: number,
): { cue: Cue; changes: LineChange[] } | undefined {
  const moved = movedCues(cues, cues[index], edge, ms);
  const cue = moved.get(cues[index]);
  const changes = [...new Set([...moved.keys()].map(({ segment }) => segment))].flatMap((line) => {
    const own = cues.filter((other) => other.segment === line);
    return cutAtCues(lines.segments[line], own).map(
      (part, at): LineChange => [
        keyAfter(lines.keys, line, at / own.length),
        retimed(part, moved.get(own[at]) ?? own[at]),
      ],
    );
  });
  return cue && { cue, changes };
}
