// Refining a sketch without verifying it: the result is the ranker's likeliest text, not always Whisper's own.

import type { Span } from '../../audio/types.ts';
import { MAX_SCORED_ROWS } from '../../ops/ops.ts';
import { WIDE } from '../drafting/budget.ts';
import type { DraftNode, TokenProposer } from '../drafting/proposer.ts';
import type { Sketch } from '../drafting/sketch.ts';
import { type ProposedRows, SketchDrafter } from '../drafting/sketch-drafter.ts';
import type { Prefix } from '../search/prefix.ts';
import type { PrefixTree } from '../search/prefix-tree.ts';
import { MASK_THRESHOLDS } from '../thresholds.ts';

/** A fixed number of passes that improve a sketch. */
export interface Refinement {
  /** Each gives the decoder the likeliest text so far. */
  rounds: number;
  /** Passes in a round. Between them the back end remasks the canvases by itself. */
  steps: number;
  /** Rows for each token of the likeliest text. */
  rowsEach: number;
  rows(proposer: TokenProposer, from: DraftNode, text: DraftNode[]): ProposedRows;
}

/** Whisper's decoder scores the sketch and the likeliest other tokens, which are then ranked again. */
export const RESCORING: Refinement = {
  rounds: 1,
  steps: 1,
  rowsEach: 2,
  rows(proposer, from, text) {
    const others = [from, ...text]
      .flatMap((node) => proposer.successors(node).slice(1))
      .filter(({ token }) => token !== proposer.endOfText)
      .sort((a, b) => b.probability - a.probability);
    return { causal: [...text, ...others.slice(0, text.length + 1)], canvases: [] };
  },
};

/** Each step masks the unsure tokens of each candidate, and denoises them all at once. */
export const DENOISING: Refinement = {
  rounds: 2,
  steps: 2,
  rowsEach: 1 + MASK_THRESHOLDS.length,
  rows: (_guesser, _from, text) => ({
    causal: text,
    canvases: text.length > 0 ? MASK_THRESHOLDS.map((maskBelow) => ({ nodes: text, maskBelow })) : [],
  }),
};

/** The text after `start`. A window with more tokens than one pass can score is taken in blocks. */
export async function refineSketch(refinement: Refinement, tree: PrefixTree, start: Prefix, sketch: Sketch) {
  const proposer = sketch.proposer();
  const drafter = new SketchDrafter(proposer, WIDE);
  const text: DraftNode[] = [];
  for (let prefix = start; ; ) {
    const from = proposer.locate(text.map(({ token }) => token));
    const block = Math.min(Math.floor((MAX_SCORED_ROWS - 2) / refinement.rowsEach), tree.positionsAfter(prefix) - 1);
    if (block <= 0) return text;
    let proposed = proposer.chain(from, block);
    const isLast = proposed.length < block;
    for (let round = 0; round < refinement.rounds; round++) {
      const draft = drafter.rowsFor(prefix, from, refinement.rows(proposer, from, proposed));
      tree.keepOnly([prefix]);
      await tree.score([prefix], { ...draft, queued: { passes: refinement.steps - 1, maskToken: proposer.endOfText } });
      drafter.learn();
      proposed = proposer.chain(from, isLast ? tree.positionsAfter(prefix) : block);
    }
    text.push(...proposed);
    if (isLast || proposed.length < block) return text;
    prefix = prefix.chain(proposed.map(({ token }) => token))[proposed.length - 1];
  }
}

/** When the sketch has a node's token, in seconds into the window. */
export const spanOf = ({ parent, alignment }: DraftNode, sketch: Sketch): Span => ({
  start: sketch.timeOf(Math.min((parent?.alignment.anchor ?? 0) + 1, alignment.anchor - 1)),
  end: sketch.timeOf(alignment.anchor),
});
