// What beams draft from. Without drafts they wait for a pass at every token.
import { MaskDrafter } from '../diffusion/mask-drafter.ts';
import { SketchDrafter } from '../drafting/sketch-drafter.ts';
import { tokenDrafter } from '../drafting/token-drafter.ts';
import type { Drafter } from '../search/draft.ts';
import { greedy } from '../search/strategies.ts';
import type { DecodingContext } from './context.ts';
import type { DecodingTask } from './decoding-task.ts';
import type { Attempt } from './retries.ts';

/** A queue is this deep only where a wait takes several times a pass's work. */
const DEEP_QUEUE = 12;

/** For beams over a window whose `first` text is known. There is none where each row costs, as on a CPU. */
export function retryDrafter(
  { mode, sketcher, budget }: DecodingContext,
  first: readonly number[],
  { sketch, drafter: used }: Pick<Attempt, 'sketch' | 'drafter'> = {},
): Drafter | undefined {
  if (!mode.drafts || budget.minWorth > 0) return undefined;
  // It has kept what the first passes predicted.
  if (used instanceof MaskDrafter) return used;
  if (!sketcher || !sketch) return tokenDrafter(first, budget.rows - 1);
  const drafter = new SketchDrafter(sketcher.proposer(sketch), budget);
  drafter.expect(first);
  return drafter;
}

/** For beams with nothing to draft from. Where waits are long, queued passes find the greedy text in very few. */
export async function greedyDrafter(task: DecodingTask, context: DecodingContext): Promise<Drafter | undefined> {
  const { mode, budget } = context;
  if (!mode.drafts || budget.queued < DEEP_QUEUE) return undefined;
  const { tokens } = await task.search(task.prompt, { strategy: greedy, drafter: tokenDrafter([], 0, budget.queued) });
  return retryDrafter(context, tokens);
}
