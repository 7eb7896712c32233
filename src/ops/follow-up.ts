// How one pass's choices make the next pass. WebGPU does the same in wgsl/accept-draft.wgsl and wgsl/remask.wgsl.
import type { FollowUp, Pass, PassRow } from './ops.ts';
import type { Matrix } from './weights.ts';

/** The denoiser's row kinds, as it was trained on them. */
export const Kind = { sure: 1, unsure: 2, masked: 3 } as const;
/** In log-probability. */
export const SURE_FROM = Math.fround(Math.log(0.7));

/** A canvas row for a token of some confidence, which is masked under `least`. Both are log-probabilities. */
export function cellFor(
  token: number,
  confidence: number,
  least: number,
  maskToken: number,
): { token: number; kind: number } {
  if (confidence < least) return { token: maskToken, kind: Kind.masked };
  return { token, kind: confidence >= SURE_FROM ? Kind.sure : Kind.unsure };
}

/** The pass that `followUp` makes of `pass` and its `choices`, for a single lane. */
export function nextPass(pass: Pass, { data, width }: Matrix, followUp: FollowUp): Pass {
  const { rows, scored, topK } = pass;
  const firstScored = rows.length - scored;
  const choiceOf = (row: number, at = 0): number => data[(row - firstScored) * width + at];
  if (followUp.step === 'remask') {
    const { least, maskToken } = followUp;
    const remasked = (row: PassRow, at: number): PassRow =>
      at <= firstScored || least[at] > 0
        ? row
        : { ...row, ...cellFor(choiceOf(at - 1), choiceOf(at - 1, topK), least[at], maskToken) };
    return { ...pass, rows: rows.map(remasked) };
  }
  const [{ start, slot }] = followUp.branches;
  let last = start;
  for (let at = last + 1; at < rows.length; at++) {
    const { kind, token, visible } = rows[at];
    if (!kind && token === choiceOf(last) && visible.at(-2) === rows[last].slot) last = at;
  }
  const { position, visible } = rows[last];
  const row = { token: choiceOf(last), position: position + 1, slot, visible: [...visible, slot], filter: 0, probe: 0 };
  return { rows: [row], scored: 1, topK };
}
