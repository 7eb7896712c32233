/** A step of an alignment, by index. A deletion has no `hypothesis`, and an insertion no `reference`. */
export interface Step {
  reference?: number;
  hypothesis?: number;
  matches: boolean;
}

/** Pairs two lists of words with the fewest edits. */
export function align(reference: readonly string[], hypothesis: readonly string[]): Step[] {
  const width = hypothesis.length + 1;
  const costs = new Uint32Array((reference.length + 1) * width);
  const paired = (r: number, h: number) =>
    costs[(r - 1) * width + h - 1] + Number(reference[r - 1] !== hypothesis[h - 1]);
  const deleted = (r: number, h: number) => costs[(r - 1) * width + h] + 1;
  for (let r = 0; r <= reference.length; r++) {
    for (let h = 0; h < width; h++) {
      costs[r * width + h] = r && h ? Math.min(paired(r, h), deleted(r, h), costs[r * width + h - 1] + 1) : r + h;
    }
  }
  const steps: Step[] = [];
  for (let r = reference.length, h = hypothesis.length; r || h; ) {
    const cost = costs[r * width + h];
    if (r && h && cost === paired(r, h)) {
      steps.push({ reference: --r, hypothesis: --h, matches: reference[r] === hypothesis[h] });
    } else if (r && cost === deleted(r, h)) steps.push({ reference: --r, matches: false });
    else steps.push({ hypothesis: --h, matches: false });
  }
  return steps.reverse();
}

/**
 * The word error rate over many texts, in percent. With `counts`, only over the words that it accepts:
 * an insertion goes by the inserted word, and every other error by the reference's.
 */
export function errorRate(
  references: string[][],
  hypotheses: string[][],
  counts: (word: string, text: number) => boolean = () => true,
): number {
  let [errors, words] = [0, 0];
  references.forEach((reference, text) => {
    for (const step of align(reference, hypotheses[text])) {
      const word = step.reference === undefined ? hypotheses[text][step.hypothesis ?? 0] : reference[step.reference];
      if (!counts(word, text)) continue;
      if (step.reference !== undefined) words++;
      if (!step.matches) errors++;
    }
  });
  return (100 * errors) / words;
}

/** A word without its case and punctuation, for where words must keep their places and cannot be normalised. */
export const bare = (word: string): string => word.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
