import type { Span } from '../audio/types.ts';
import { EDGE } from './thresholds.ts';
import { bareText, type SpacedWord } from './words.ts';

const middle = ({ start, end }: Span): number => (start + end) / 2;

/**
 * Joins the words of two windows that both heard `overlap`. Each is least reliable at its own edge, so the switch comes
 * at a word that they agree on, as near the overlap's middle as can be.
 */
export function joinAtSeam(before: readonly SpacedWord[], after: readonly SpacedWord[], overlap: Span): SpacedWord[] {
  let best: { left: number; right: number; cost: number } | undefined;
  for (const [left, early] of before.entries()) {
    for (const [right, late] of after.entries()) {
      const apart = Math.abs(middle(early) - middle(late));
      if (apart > EDGE.sameWord || bareText(early) !== bareText(late)) continue;
      const cost = Math.abs(middle(early) - middle(overlap)) + EDGE.apartWeight * apart;
      if (!best || cost < best.cost) best = { left, right, cost };
    }
  }
  if (best) return [...before.slice(0, best.left + 1), ...after.slice(best.right + 1)];
  // With no word in common, switch at the middle of the overlap, or later if the second window has no words until then.
  const cut = Math.max(middle(overlap), Math.min(after[0]?.start ?? Infinity, overlap.end));
  const kept = before.filter((word) => middle(word) < cut);
  return [...kept, ...after.filter((word) => middle(word) >= (kept.at(-1)?.end ?? -Infinity))];
}
