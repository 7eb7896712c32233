import { cellFor } from '../../ops/follow-up.ts';
import type { Canvas } from '../diffusion/canvas.ts';
import type { Draft, Drafter, Head } from '../search/draft.ts';
import type { Prefix } from '../search/prefix.ts';
import type { DraftBudget } from './budget.ts';
import { type DraftNode, Source, type TokenProposer } from './proposer.ts';

/** What ending may cost, in nats, where the sketch is as good as over. */
const NEAR_END = -12;

/** Rows for a pass, as nodes. A canvas's first node follows a row that the decoder has read, or reads in this pass. */
export interface ProposedRows {
  causal: DraftNode[];
  canvases: { nodes: DraftNode[]; maskBelow: number }[];
}

/** Up to `rows` nodes beyond `from`, best first, and so parents first. */
function proposeTree(
  proposer: TokenProposer,
  from: DraftNode,
  rows: number,
  { chainDecay, minWorth }: DraftBudget,
): DraftNode[] {
  const open = [{ node: from, worth: 1, reach: 1, onChain: true }];
  const taken: DraftNode[] = [];
  for (let best = open.pop(); best; best = open.sort((a, b) => a.worth - b.worth).pop()) {
    if (taken.push(best.node) > rows) break;
    for (const [rank, node] of proposer.successors(best.node).entries()) {
      const onChain = best.onChain && rank === 0;
      const reach = best.reach * node.probability;
      const worth = Math.max(reach, onChain ? chainDecay ** (node.length - from.length) : 0);
      if (worth > minWorth && node.token !== proposer.endOfText) open.push({ node, worth, reach, onChain });
    }
  }
  return taken.slice(1);
}

/** Drafts trees of tokens from the sketch. Every row's prediction, accepted or not, improves the next draft. */
export class SketchDrafter implements Drafter {
  readonly #proposer: TokenProposer;
  readonly #budget: DraftBudget;
  readonly #lessons: (() => void)[] = [];

  /** An `earlier` transcript of the same audio is taken as if the decoder had just predicted it. */
  constructor(proposer: TokenProposer, budget: DraftBudget, earlier: readonly number[] = []) {
    this.#proposer = proposer;
    this.#budget = budget;
    for (let node = proposer.locate(earlier); node.parent; node = node.parent) {
      proposer.record(Source.verifier, node.parent, [{ token: node.token, logProbability: -0.1 }]);
    }
  }

  /** Takes a chain of `tokens` beyond the empty text `start`, which a pass has just scored, as a draft of its own. */
  follow(start: Prefix, tokens: readonly number[]): void {
    const causal: DraftNode[] = [];
    for (let node = this.#proposer.locate(tokens); node.parent; node = node.parent) causal.unshift(node);
    this.rowsFor(start, this.#proposer.root, { causal, canvases: [] });
  }

  draft(prefix: Prefix, tokens: readonly number[], others: readonly Head[] = []): Draft {
    this.learn();
    // Where each row costs, all the beams' drafts are too seldom right together.
    const open = this.#budget.minWorth > 0 ? [] : others.filter((head) => !head.prefix.choices);
    const rows = Math.floor(this.#budget.rows / (1 + open.length)) - 1;
    const drafts = [{ prefix, tokens }, ...open].map((head) => {
      const from = this.#proposer.locate(head.tokens);
      const causal = proposeTree(this.#proposer, from, rows, this.#budget);
      // No canvas: its rows win more tokens as further branches of the tree.
      const mayEnd = [from, ...causal].some(({ alignment }) => alignment.endingCost > NEAR_END);
      return { ...this.rowsFor(head.prefix, from, { causal, canvases: [] }), mayEnd };
    });
    return { prefixes: drafts.flatMap(({ prefixes }) => prefixes), mayEnd: drafts.some(({ mayEnd }) => mayEnd) };
  }

  /** Turns nodes beyond `from`, which is `prefix`, into a draft, and remembers to `learn` from its pass. */
  rowsFor(prefix: Prefix, from: DraftNode, { causal, canvases }: ProposedRows): Draft {
    const prefixOf = (node: DraftNode): Prefix =>
      node === from || !node.parent ? prefix : prefixOf(node.parent).child(node.token);
    const draft = {
      prefixes: causal.map(prefixOf),
      canvases: canvases.map(
        ({ nodes, maskBelow }): Canvas => ({
          after: prefixOf(nodes[0].parent ?? from),
          remaskBelow: Math.log(maskBelow),
          cells: nodes.map(({ token, probability }) =>
            cellFor(token, Math.log(probability), Math.log(maskBelow), this.#proposer.endOfText),
          ),
        }),
      ),
    };
    this.#lessons.push(() => {
      for (const node of [from, ...causal]) this.#record(Source.verifier, node, prefixOf(node));
      for (const [index, { nodes }] of canvases.entries()) {
        for (const [at, cell] of draft.canvases[index].cells.entries())
          this.#record(Source.denoiser, this.#proposer.insteadOf(nodes[at], cell.token), cell);
      }
    });
    return draft;
  }

  /** Takes in what the last draft's pass predicted. */
  learn(): void {
    for (const lesson of this.#lessons.splice(0)) lesson();
  }

  #record(source: number, node: DraftNode, { choices }: Pick<Prefix, 'choices'>): void {
    if (choices) this.#proposer.record(source, node, choices);
  }
}
