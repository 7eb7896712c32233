import type { Draft, Drafter } from '../search/draft.ts';
import { Prefix } from '../search/prefix.ts';
import type { DraftBudget } from './budget.ts';
import type { Sketch } from './sketch.ts';
import { SketchDrafter } from './sketch-drafter.ts';
import type { Sketcher } from './sketcher.ts';

/** Fast talk has about this many tokens a second. Rows past the text's end are wasted. */
const TOKENS_A_SECOND = 5;

/**
 * Drafts a window's first pass before there is a sketch. The GPU sketches the window in the same run, and fills the rows
 * with the sketch's likeliest text. That is a worse draft than the host's, but it saves a round trip, and the host's
 * next draft learns from all its rows.
 */
export class SpelledDrafter implements Drafter {
  /** Set by the pass: the sketch, and the drafter for the passes after it. */
  outcome?: { sketch: Sketch; drafter: Drafter };
  readonly #sketcher: Sketcher;
  readonly #budget: DraftBudget;
  readonly #rows: number;

  constructor(sketcher: Sketcher, budget: DraftBudget, seconds: number) {
    this.#sketcher = sketcher;
    this.#budget = budget;
    this.#rows = Math.min(budget.rows - 1, Math.ceil(TOKENS_A_SECOND * (seconds + 1)));
  }

  draft(start: Prefix): Draft {
    const prefixes: Prefix[] = [];
    while (prefixes.length < this.#rows) prefixes.push(new Prefix(0, prefixes.at(-1) ?? start));
    return {
      prefixes,
      mayEnd: true,
      onSpelled: ({ frames, tokens }) => {
        for (const [at, token] of tokens.entries()) prefixes[at].become(token);
        const sketch = this.#sketcher.read(frames);
        const drafter = new SketchDrafter(sketch.proposer(), this.#budget);
        drafter.follow(start, tokens);
        this.outcome = { sketch, drafter };
      },
    };
  }
}
