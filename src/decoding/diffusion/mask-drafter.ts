import { Kind } from '../../ops/follow-up.ts';
import type { Draft, Drafter } from '../search/draft.ts';
import type { Prefix } from '../search/prefix.ts';
import type { Canvas } from './canvas.ts';
import { PredictionPool } from './prediction-pool.ts';

/** What each mask after a row adds to the next pass, in tokens, if the text reaches that row. */
const MASK_WORTH = [0.4, 0.15, 0.04];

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

  /** A pass has up to `rows` rows, masks included. */
  constructor(rows: number, endOfText: number) {
    this.#rows = rows;
    this.#endOfText = endOfText;
  }

  draft(prefix: Prefix, tokens: readonly number[]): Draft {
    this.#learn();
    const offers = this.#branch(prefix, tokens, 1);
    for (let rows = 1; rows < this.#rows && offers.length > 0; rows++) {
      offers.push(
        ...(offers
          .sort((a, b) => a.worth - b.worth)
          .pop()
          ?.take() ?? []),
      );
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
      ...MASK_WORTH.map((worth) => ({ worth: reach * worth, take: addMask })),
      ...guesses.map(({ token, probability }) => ({
        worth: reach * probability,
        take: () => this.#branch(prefix.child(token), [...text, token], reach * probability),
      })),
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
