import { nextPass } from '../ops/follow-up.ts';
import type { Feeds, FollowUp, Pass } from '../ops/ops.ts';
import type { Matrix } from '../ops/weights.ts';

/** What may ride along with a pass. `aligned` is heeded only where it saves a round trip. */
export type PassExtras = Pick<Feeds, 'followUps' | 'aligned' | 'spelled'>;

/** The sketch that came back with a pass, as `readCtc` gives it, and the tokens that its rows were given. */
export interface Spelled {
  frames: Matrix;
  tokens: number[];
}

/** What a pass and its follow-ups gave. */
export interface PassResults {
  passes: { pass: Pass; choices: Matrix }[];
  /** Each alignment head's logits for the slots asked for, if the back end gave them. */
  heads?: Matrix[];
  spelled?: Spelled;
  /** Set where the trips through the decoder were counted for another window of a batch. */
  isShared?: boolean;
}

export type RunPass = (pass: Pass, extras: PassExtras) => Promise<PassResults>;

export const rowsOf = ({ width, data }: Matrix, first: number, rows: number): Matrix => ({
  rows,
  width,
  data: data.subarray(first * width, (first + rows) * width),
});

/** `first` and each pass that follows from it. `choicesOf` gets a pass's place in that order. */
export async function followThrough(
  first: Pass,
  followUps: readonly FollowUp[],
  choicesOf: (pass: Pass, step: number) => Matrix | Promise<Matrix>,
): Promise<PassResults['passes']> {
  const passes = [{ pass: first, choices: await choicesOf(first, 0) }];
  for (const followUp of followUps) {
    const last = passes[passes.length - 1];
    const pass = nextPass(last.pass, last.choices, followUp);
    passes.push({ pass, choices: await choicesOf(pass, passes.length) });
  }
  return passes;
}
