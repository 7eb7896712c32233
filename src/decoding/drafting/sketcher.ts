import { SottoError } from '../../errors.ts';
import { withSketcherInputs } from '../../model/encodings.ts';
import type { Model } from '../../model/model.ts';
import { type Tokenizer, tokenizerFor } from '../../model/tokenizer.ts';
import { sketch } from '../../networks/sketcher.ts';
import type { SketcherNetwork } from '../../ops/ops.ts';
import { createSpeller } from '../../ops/spelling.ts';
import type { Matrix } from '../../ops/weights.ts';
import { hasRanges, readSketcher } from '../../pack/adapter-weights.ts';
import type { Safetensors } from '../../pack/safetensors.ts';
import { Lexicon } from './lexicon.ts';
import { Sketch, type SketchReader } from './sketch.ts';

/** The sketcher's network, with its word list and its ranker. */
export interface Sketcher {
  /** The one language that it was trained on. */
  language: string;
  /** Of the window that a model holds. */
  sketch(model: Pick<Model, 'encoded'>): Promise<Sketch>;
  /** From the result of `readCtc`. */
  read(frames: Matrix): Sketch;
}

export function sketchReaderOf(file: Safetensors, tokenizer: Tokenizer): SketchReader {
  const words = new TextDecoder().decode(file.int8('words.text').slice()).split('\n');
  const lexicon = new Lexicon(words, file.floats('words.log_probability', [words.length]));
  const ranker = {
    hiddenWeight: file.floats('ranker.hidden_weight'),
    hiddenBias: file.floats('ranker.hidden_bias'),
    outputWeight: file.floats('ranker.output_weight'),
  };
  return { symbols: ['', ...file.metadata.alphabet], lexicon, ranker, tokenizer };
}

export async function compileSketcher(model: Model, file: Safetensors): Promise<Sketcher> {
  const weights = readSketcher(file);
  if (model.backend.queuesPasses && !hasRanges(file)) {
    throw new SottoError('pack-unsupported', 'The sketcher lacks the ranges that WebGPU needs. Export it again.');
  }
  const network: SketcherNetwork<'frames'> = (ops) => sketch(ops, weights);
  const program = await model.backend.compileSketcher(network);
  const reader = sketchReaderOf(file, await tokenizerFor(model));
  await model.addSketcher?.(network, createSpeller(model.vocabulary.plainTexts(), reader.symbols));
  const read = (frames: Matrix): Sketch => new Sketch(frames, reader);
  return {
    language: file.metadata.language,
    sketch: async ({ encoded }) =>
      read((await withSketcherInputs(encoded(), (inputs) => program.run({ inputs }))).frames),
    read,
  };
}
