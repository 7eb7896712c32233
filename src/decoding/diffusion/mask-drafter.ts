import { Kind } from '../../ops/follow-up.ts';
import type { Draft, Drafter, Head } from '../search/draft.ts';
import type { Prefix } from '../search/prefix.ts';
import type { Canvas } from './canvas.ts';
import { PredictionPool } from './prediction-pool.ts';

/** What each mask after a row adds to the next pass, in tokens, if the text reaches that row. */
const MASK_WORTH = [0.4, 0.15, 0.04];

/** Beams also follow unlikely tokens. So a guess counts by a power of its probability, and masks count less. */
const FOR_BEAMS = { power: 0.5, masks: 0.4 };
const FOR_GREEDY = { power: 1, masks: 1 };
/** Of the beams that a search expects to start: how many get rows, and the chance that it does start one. */
const LATER_BEAMS = { most: 10, reach: 0.4 };

/** A drafted text, and the masks that follow it. */
interface Branch {
  text: readonly number[];
  canvas: Canvas;
}

/** A row that the next pass could carry, and the tokens that it is expected to win. */
interface Offer {
  worth: number;
  /** Gives the rows that could follow it. */
  take(): Offer[];
}

/**
 * Drafts without a sketch. A pass verifies a tree of guesses, each followed by a canvas of masks, so whichever guess is
 * the last to be accepted has drafted the next pass.
 */
export class MaskDrafter implements Drafter {
  readonly #pool = new PredictionPool();
  readonly #rows: number;
  readonly #endOfText: number;
  readonly #drafted: Branch[] = [];
  #weighting = FOR_GREEDY;

  /** A pass has up to `rows` rows, masks included. */
  constructor(rows: number, endOfText: number) {
    this.#rows = rows;
    this.#endOfText = endOfText;
  }

  draft(prefix: Prefix, tokens: readonly number[], others: readonly Head[] = [], later = (): Head[] => []): Draft {
    this.#learn();
    this.#weighting = others.length > 0 ? FOR_BEAMS : FOR_GREEDY;
    const heads = [{ prefix, tokens }, ...others];
    const expected = later()
      .slice(0, LATER_BEAMS.most)
      .filter((head) => heads.every((own) => own.prefix !== head.prefix));
    const offers = [
      ...heads.flatMap((head) => this.#branch(head.prefix, head.tokens, 1)),
      ...expected.flatMap((head) => this.#branch(head.prefix, head.tokens, LATER_BEAMS.reach)),
    ];
    for (let rows = this.#drafted.length; rows < this.#rows && offers.length > 0; rows++) {
      offers.sort((a, b) => a.worth - b.worth);
      const [best] = offers.splice(-1);
      offers.push(...best.take());
    }
    const canvases = this.#drafted.map(({ canvas }) => canvas);
    return { prefixes: canvases.map(({ after }) => after), canvases: canvases.filter(({ cells }) => cells.length > 0) };
  }

  /** Adds a row for `prefix`, and gives the rows that could follow it. */
  #branch(prefix: Prefix, text: readonly number[], reach: number): Offer[] {
    const canvas: Canvas = { after: prefix, cells: [] };
    this.#drafted.push({ text, canvas });
    const addMask = (): Offer[] => {
      canvas.cells.push({ token: this.#endOfText, kind: Kind.masked });
      return [];
    };
    const guesses = this.#pool.guessesAfter(text).filter(({ token }) => token !== this.#endOfText);
    return [
      ...MASK_WORTH.map((worth) => ({ worth: reach * worth * this.#weighting.masks, take: addMask })),
      ...guesses.map(({ token, probability }) => {
        const worth = reach * probability ** this.#weighting.power;
        return { worth, take: () => this.#branch(prefix.child(token), [...text, token], worth) };
      }),
    ];
  }

  /** Takes in what the last draft's pass predicted. */
  #learn(): void {
    for (const { text, canvas } of this.#drafted.splice(0)) {
      for (const [masks, { choices }] of [canvas.after, ...canvas.cells].entries()) {
        if (choices) this.#pool.add({ text, masks, choices });
      }
    }
  }
}
