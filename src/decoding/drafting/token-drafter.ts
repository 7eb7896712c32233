import { editDistances } from '../../algorithms/edit-distance.ts';
import type { Drafter } from '../search/draft.ts';

/**
 * Drafts from an earlier transcript of the same audio, such as the last partial of a live recording, if there is one.
 * Beyond that, `queued` passes go on from the decoder's own best tokens.
 */
export function tokenDrafter(earlier: readonly number[], rows: number, queued = 0): Drafter {
  return {
    draft(prefix, tokens, others = []) {
      const heads = [{ prefix, tokens }, ...others];
      const share = Math.floor((rows - others.length) / heads.length);
      const prefixes = heads.flatMap((head) => {
        const from = resumeAt(earlier, head.tokens);
        return head.prefix.chain(earlier.slice(from, from + share));
      });
      return { prefixes, queued: { passes: others.length > 0 ? 0 : queued } };
    },
  };
}

/** The length of the start of `earlier` that is the fewest edits away from `tokens`; the longest, on a tie. */
function resumeAt(earlier: readonly number[], tokens: readonly number[]): number {
  const edits = editDistances(tokens, earlier);
  return edits.lastIndexOf(Math.min(...edits));
}
