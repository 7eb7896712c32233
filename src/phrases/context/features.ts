// What the context encoder and word-piece attention read. It must stay as training/phrases/features.py computes it.
import type { Tokenizer } from '../../model/tokenizer.ts';
import { MAX_PASS_ROWS, type Pass } from '../../ops/ops.ts';
import type { Matrix } from '../../ops/weights.ts';
import { HINTS } from '../../pack/adapter-weights.ts';
import { type LightInputs, type PhraseFeatures, rowOf, wordsOf, zeros } from '../retrieval/features.ts';
import type { SketchedWindow } from '../retrieval/sketched-window.ts';

const [FACTS, PLACES] = [8, 8];
/** A word's inputs are repeated for up to this many of the blank frames that follow a frame of it. */
const HELD_FRAMES = 4;
const MASKED_LOGIT = -30;

/** Encodes a position in a word, from 0 to 1, as overlapping Gaussian bumps. */
const placeCode = (share: number): number[] =>
  Array.from({ length: PLACES }, (_, bump) => Math.exp(-(((PLACES - 1) * share - bump) ** 2) / 2));

interface PieceRow {
  token?: number;
  word: string;
  hints: number[];
}

const GAP: PieceRow = { word: '', hints: [] };

/** Whisper may well give a phrase in lower case a capital. */
function casings(spelling: string): string[] {
  const capital =
    spelling === spelling.toLowerCase() ? spelling.replace(/^./u, (first) => first.toUpperCase()) : spelling;
  return [...new Set([spelling, capital])];
}

/** Turns retrieved phrases and a sketch into the inputs of word-piece attention. */
export class ContextFeatures {
  readonly #features: PhraseFeatures;
  readonly #tokenizer: Tokenizer;
  readonly #embeddingWidth: number;

  constructor(features: PhraseFeatures, tokenizer: Tokenizer, embeddingWidth: number) {
    this.#features = features;
    this.#tokenizer = tokenizer;
    this.#embeddingWidth = embeddingWidth;
  }

  /** For each of `count` encoder rows, the inputs of the word that it lies in, and its place there. */
  frames(sketch: SketchedWindow, count: number): LightInputs & { hints: Matrix } {
    const own = this.#features.spans(sketch, 1);
    const [letters, extra, hints] = [own.letters.width, HINTS, HINTS].map((width) => zeros(count, width));
    for (const [index, { start, end }] of sketch.words.entries()) {
      for (let row = start; row < end; row++) {
        const place = placeCode((row - start) / (end - start));
        const first = sketch.kept[row];
        for (let frame = first; frame < Math.min(first + 1 + HELD_FRAMES, sketch.kept[row + 1] ?? count); frame++) {
          rowOf(letters, frame).set(rowOf(own.letters, index));
          for (const facts of [extra, hints]) rowOf(facts, frame).set(rowOf(own.extra, index));
          rowOf(hints, frame).set(place, FACTS);
        }
      }
    }
    return { letters, extra, hints };
  }

  /**
   * The context encoder's rows: NO_BIAS, then the word pieces of as many spellings as fit in one pass, with a gap row
   * after each. Only the first `valued` spellings have values. The others can draw attention, but add nothing.
   */
  pieces(
    spellings: readonly string[],
    valued = spellings.length,
  ): { inputs: Record<string, Matrix>; pass: Pass; taken: number } {
    const runs: PieceRow[][] = [[{ word: '', hints: [1] }], [GAP]];
    let [count, taken, valuedRows] = [2, 0, 0];
    for (const spelling of spellings) {
      const added = casings(spelling).flatMap((text) => [this.#pieceRows(text), [GAP]]);
      count += added.flat().length;
      if (count > MAX_PASS_ROWS) break;
      runs.push(...added);
      if (++taken <= valued) valuedRows = count;
    }
    const rows = runs.flat();
    const width = this.#embeddingWidth;
    const [pieces, values, hints, keyBias] = [width, 2 * width, HINTS, 1].map((size) => zeros(rows.length, size));
    for (const [row, { token, hints: own }] of rows.entries()) {
      if (token !== undefined) this.#features.addPiece(rowOf(pieces, row), token, 1);
      else if (row > 0) keyBias.data[row] = MASKED_LOGIT;
      if (row < valuedRows) rowOf(values, row).set(rowOf(pieces, row), width);
      rowOf(hints, row).set(own);
    }
    let slots = 0;
    const passRows = runs.flatMap((run) => {
      const visible = run.map(() => slots++);
      return visible.map((slot) => ({ token: 0, position: 0, slot, visible, filter: 0, probe: 0 }));
    });
    const inputs = { ...this.#features.phrases(rows.map(({ word }) => word)), pieces, values, hints, keyBias };
    return { inputs, pass: { rows: passRows, scored: 1, topK: 1 }, taken };
  }

  #pieceRows(spelling: string): PieceRow[] {
    return spelling.split(' ').flatMap((word) => {
      const tokens = this.#tokenizer.encode(` ${word}`);
      let offset = 0;
      const share = (): number => Math.min(1, offset / (word.length + 1));
      return tokens.map((token) => {
        const start = share();
        offset += this.#tokenizer.textOf(token).length;
        const facts = [0, 1, Number(start === 0), share(), Number(/^\p{Lu}/u.test(word)), 1 / tokens.length, 0, 0];
        return { token, word: wordsOf(word).join(' '), hints: [...facts, ...placeCode(start)] };
      });
    });
  }
}
