import { editDistances } from '../../algorithms/edit-distance.ts';
import { sketch } from '../../networks/sketcher.ts';
import type { Backend } from '../../ops/ops.ts';
import type { Matrix } from '../../ops/weights.ts';
import { readSketcher } from '../../pack/adapter-weights.ts';
import { readSafetensors } from '../../pack/safetensors.ts';

const lettersOf = (text: string): string => (text.toLowerCase().match(/[a-z\d']+/g) ?? []).join(' ');

/** Greedy CTC decoding of what `readCtc` gives. */
function bestPath({ rows, width, data }: Matrix, symbols: readonly string[]): string {
  let [text, previous] = ['', 0];
  for (let row = 0; row < rows && data[row * width] >= 0; row++) {
    const probabilities = data.subarray(row * width + 1, (row + 1) * width);
    const best = probabilities.indexOf(Math.max(...probabilities));
    if (best !== previous) text += symbols[best] ?? '';
    previous = best;
  }
  return text;
}

/** The share of letters that a sketcher's file gets wrong, run as a browser runs it. Case and punctuation are ignored. */
export async function characterErrorRate(
  backend: Backend,
  sketcher: Uint8Array,
  features: readonly Matrix[],
  texts: readonly string[],
): Promise<number> {
  const file = readSafetensors(sketcher, 'The refitted sketcher');
  const program = await backend.compileSketcher((ops) => sketch(ops, readSketcher(file)));
  let [errors, letters] = [0, 0];
  for (const [index, text] of texts.map(lettersOf).entries()) {
    const { frames } = await program.run({ inputs: { features: features[index] } });
    const spelled = lettersOf(bestPath(frames, ['', ...file.metadata.alphabet]));
    errors += editDistances(text, spelled)[spelled.length];
    letters += text.length;
  }
  return errors / letters;
}
