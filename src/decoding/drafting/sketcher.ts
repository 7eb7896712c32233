import { SottoError } from '../../errors.ts';
import { sketcherInputs } from '../../model/encodings.ts';
import type { Model } from '../../model/model.ts';
import { type Tokenizer, tokenizerFor } from '../../model/tokenizer.ts';
import { sketch } from '../../networks/sketcher.ts';
import type { SketcherNetwork } from '../../ops/ops.ts';
import { createSpeller } from '../../ops/spelling.ts';
import type { Matrix } from '../../ops/weights.ts';
import { hasRanges, readSketcher } from '../../pack/adapter-weights.ts';
import type { Safetensors } from '../../pack/safetensors.ts';
import { Lexicon } from './lexicon.ts';
import { TokenProposer } from './proposer.ts';
import { Sketch } from './sketch.ts';

/** The sketcher's network, with its word list and its ranker. */
export interface Sketcher {
  /** The one language that it was trained on. */
  language: string;
  /** Of the window that a model holds. */
  sketch(model: Pick<Model, 'encoded'>): Promise<Sketch>;
  /** From the result of `readCtc`. */
  read(frames: Matrix): Sketch;
  proposer(sketch: Sketch): TokenProposer;
}

/** The blank comes first. */
const symbolsOf = (file: Safetensors): string[] => ['', ...file.metadata.alphabet];

/** The parts of the file that run in JavaScript. */
export function readSketchDecoder(file: Safetensors, tokenizer: Tokenizer): Pick<Sketcher, 'proposer' | 'read'> {
  const symbols = symbolsOf(file);
  const words = new TextDecoder().decode(file.int8('words.text').slice()).split('\n');
  const lexicon = new Lexicon(words, file.floats('words.log_probability', [words.length]));
  const ranker = {
    hiddenWeight: file.floats('ranker.hidden_weight'),
    hiddenBias: file.floats('ranker.hidden_bias'),
    outputWeight: file.floats('ranker.output_weight'),
  };
  return {
    read: (frames) => new Sketch(frames, symbols, lexicon),
    proposer: (sketched) => new TokenProposer(sketched, tokenizer, ranker),
  };
}

export async function compileSketcher(model: Model, file: Safetensors): Promise<Sketcher> {
  const weights = readSketcher(file);
  if (model.backend.queuesPasses && !hasRanges(file)) {
    throw new SottoError('pack-unsupported', 'The sketcher lacks the ranges that WebGPU needs. Export it again.');
  }
  const network: SketcherNetwork<'frames'> = (ops) => sketch(ops, weights);
  const program = await model.backend.compileSketcher(network);
  await model.addSketcher?.(network, createSpeller(model.vocabulary.plainTexts(), symbolsOf(file)));
  const { read, proposer } = readSketchDecoder(file, await tokenizerFor(model));
  return {
    language: file.metadata.language,
    sketch: async ({ encoded }) => read((await program.run({ inputs: sketcherInputs(encoded()) })).frames),
    read,
    proposer,
  };
}
