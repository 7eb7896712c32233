import { FRAMES_PER_SECOND } from '../../audio/types.ts';
import type { Tokenizer } from '../../model/tokenizer.ts';
import type { Matrix } from '../../ops/weights.ts';
import type { SketchedWindow, SketchWord } from '../../phrases/retrieval/sketched-window.ts';
import { CtcAligner } from './ctc-aligner.ts';
import { searchWords } from './ctc-beam-search.ts';
import type { Lexicon } from './lexicon.ts';
import { TokenProposer } from './proposer.ts';
import type { Ranker } from './ranker.ts';

/** The parts of a sketcher that run in JavaScript. `symbols` starts with the blank, as an empty string. */
export interface SketchReader {
  symbols: readonly string[];
  lexicon: Lexicon;
  ranker: Ranker;
  tokenizer: Tokenizer;
}

/** The sketcher's rough transcript of one window. Its frames are those left when each run of blanks is cut to one. */
export class Sketch implements SketchedWindow {
  readonly words: SketchWord[];
  readonly lexicon: Lexicon;
  readonly kept: number[] = [];
  readonly #probabilities: Matrix;
  readonly #reader: SketchReader;

  /** From the result of `readCtc`. */
  constructor({ rows, width: stride, data }: Matrix, reader: SketchReader) {
    const { symbols, lexicon } = reader;
    const width = symbols.length;
    for (let row = 0; row < rows && data[row * stride] >= 0; row++) this.kept.push(data[row * stride]);
    const busy = new Float32Array(this.kept.length * width);
    for (const row of this.kept.keys()) busy.set(data.subarray(row * stride + 1, (row + 1) * stride), row * width);
    this.#probabilities = { rows: this.kept.length, width, data: busy };
    this.#reader = reader;
    this.lexicon = lexicon;
    this.words = searchWords(this.#probabilities, symbols, lexicon);
  }

  get text(): string {
    return this.words
      .map(({ spellings }) => spellings[0].text)
      .join('')
      .trim();
  }

  proposer(): TokenProposer {
    const { symbols, tokenizer, ranker } = this.#reader;
    return new TokenProposer(this.words, new CtcAligner(this.#probabilities, symbols), tokenizer, ranker);
  }

  /** Each frame's probability for a character. */
  probabilitiesOf(character: string): number[] {
    const { width, data } = this.#probabilities;
    const symbol = this.#reader.symbols.indexOf(character);
    return this.kept.map((_, frame) => (symbol < 0 ? 0 : data[frame * width + symbol]));
  }

  /** Seconds into the window. */
  timeOf(frame: number): number {
    return this.kept[Math.max(0, Math.min(frame, this.kept.length - 1))] / FRAMES_PER_SECOND;
  }
}
