import { countBelow } from '../../../algorithms/count-below.ts';
import type { Segment } from '../../../transcript/types.ts';

/** A segment as an editor keeps it. */
export interface Line extends Segment {
  /** Set if the user chose its speaker, whom finding speakers again then leaves alone. */
  speakerByHand?: true;
}

/**
 * A transcript's segments, each under a key that it keeps for life. Keys rise, and a line that is split off takes a
 * fraction between two, so no edit renumbers other lines.
 */
export interface Lines {
  keys: readonly number[];
  segments: readonly Line[];
}

/** Sets the line under a key, or removes it. */
export type LineChange = [key: number, segment: Line | undefined];

export const NO_LINES: Lines = { keys: [], segments: [] };

/** Where a key is, or where it would go. */
export const placeOf = (keys: readonly number[], key: number): number => countBelow(keys, key);

export function lineUnder({ keys, segments }: Lines, key: number): Line | undefined {
  const index = placeOf(keys, key);
  return keys[index] === key ? segments[index] : undefined;
}

export function withChanges(lines: Lines, changes: readonly LineChange[]): Lines {
  const [keys, segments] = [[...lines.keys], [...lines.segments]];
  for (const [key, segment] of changes) {
    const index = placeOf(keys, key);
    const present = keys[index] === key ? 1 : 0;
    keys.splice(index, present, ...(segment ? [key] : []));
    segments.splice(index, present, ...(segment ? [segment] : []));
  }
  return { keys, segments };
}
