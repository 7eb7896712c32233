import { MAX_PASS_ROWS, MAX_SCORED_ROWS } from '../../ops/ops.ts';
import type { Canvas } from '../diffusion/canvas.ts';
import type { Draft } from './draft.ts';
import type { Prefix } from './prefix.ts';
import type { PrefixTree } from './prefix-tree.ts';

/** The rows of one pass, in their order. */
export interface PassPlan {
  /** Ancestors that are not yet in the cache, such as a prompt. They need no logits. */
  context: Prefix[];
  scored: Prefix[];
  canvases: Canvas[];
}

/** Spends a pass's rows: on `needed` first, and then on as much of `draft` as fits. */
export function planPass(needed: readonly Prefix[], draft: Draft, room: PrefixTree): PassPlan {
  const scored = new Set(needed.filter((prefix) => !prefix.choices));
  const ancestors = new Set([...scored].flatMap((prefix) => prefix.path()));
  const context = [...ancestors].filter((prefix) => prefix.slot === undefined && !scored.has(prefix));
  const maxScored = Math.min(MAX_SCORED_ROWS, Math.min(MAX_PASS_ROWS, room.freeSlots) - context.length);
  const isVisible = (prefix?: Prefix): boolean => !!prefix && (scored.has(prefix) || prefix.slot !== undefined);

  for (const prefix of draft.prefixes) {
    const fits = scored.size < maxScored && room.positionsAfter(prefix) > 0;
    if (fits && isVisible(prefix.parent) && !prefix.choices) scored.add(prefix);
  }
  let rowsLeft = maxScored - scored.size;
  const canvases = (draft.canvases ?? []).filter(({ after, cells }) => {
    rowsLeft -= cells.length;
    return rowsLeft >= 0 && isVisible(after) && cells.length <= room.positionsAfter(after);
  });
  return { context, scored: [...scored], canvases };
}
