import type { Spelled } from '../../model/pass-results.ts';
import type { Canvas } from '../diffusion/canvas.ts';
import type { Prefix } from './prefix.ts';

/** Rows that ride along with a pass. A prefix must come after its parent. */
export interface Draft {
  prefixes: readonly Prefix[];
  canvases?: readonly Canvas[];
  /** Passes to queue behind this one. Each takes the likeliest text one token further, or denoises the canvases again. */
  queued?: { passes: number; maskToken?: number };
  /** Whether the text may well end in this pass, so that it is worth aligning its rows. */
  mayEnd?: boolean;
  /** Set where the back end is to fill in the tokens of `prefixes`, from a sketch that it makes in the same run. */
  onSpelled?(spelled: Spelled): void;
}

/** Where a text stands. */
export interface Head {
  prefix: Prefix;
  tokens: readonly number[];
}

/** Guesses what comes next, so that one pass can score several tokens. It cannot change what a search finds. */
export interface Drafter {
  /**
   * Rows beyond `prefix`, whose text so far is `tokens`. A beam search's `others` may get a share of them, and so may the
   * beams that it expects to start `later`.
   */
  draft(prefix: Prefix, tokens: readonly number[], others?: readonly Head[], later?: () => Head[]): Draft;
}
