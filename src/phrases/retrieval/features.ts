// What retrieval's networks read. It must stay as training/phrases/features.py computes it.

import type { Model } from '../../model/model.ts';
import type { Tokenizer } from '../../model/tokenizer.ts';
import { levelsOf } from '../../ops/blocks.ts';
import type { Linear, Matrix } from '../../ops/weights.ts';
import { HINTS } from '../../pack/adapter-weights.ts';
import { fold } from '../fold.ts';
import type { SketchedWindow, SketchWord } from './sketched-window.ts';

const SPAN_WORDS = 3;
/** Spellings are weighted by their probability to this power, because the right one is often unlikely. */
const FLATTENING = 0.3;
const SOUND_CLASSES = new Map([...'bdgcqvzjxmwyheiou'].map((letter, at) => [letter, 'ptkkkfsssnaaaaaaa'[at]]));
/** The n-grams: which of `viewsOf`'s results each is taken from, the offsets of its letters, and its weight. */
// biome-ignore format: a line for the letters, and one for the sounds
const GRAMS: readonly (readonly [view: number, offsets: readonly number[], weight: number])[] = [
  [0, [0], 0.7], [0, [0, 1], 1], [0, [0, 1, 2], 0.7], [0, [0, 2], 0.7],
  [1, [0, 1, 2], 0.7], [1, [0, 1, 2, 3], 0.7], [2, [0, 1], 1], [2, [0, 1, 2], 0.7],
];
const RAREST = -11;

/** A light encoder's inputs: hashed letter n-grams, and either word pieces or facts about a span. */
export type LightInputs = { letters: Matrix; extra: Matrix };

export const zeros = (rows: number, width: number): Matrix => ({ rows, width, data: new Float32Array(rows * width) });
export const rowOf = ({ width, data }: Matrix, row: number): Float32Array =>
  data.subarray(row * width, (row + 1) * width);
export const wordsOf = (text: string): string[] => fold(text).match(/[\p{L}\p{N}]+(?:'[\p{L}\p{N}]+)*/gu) ?? [];

/** The letters, their classes of sound, and the consonants' classes, each between spaces. */
function viewsOf(folded: string): string[] {
  const letters = folded.replace(/[^\p{L}\p{N}]/gu, '');
  const spoken = letters
    .replace(/c(?=[eiy])|[sc]h/g, 's')
    .replaceAll('gh', '')
    .replaceAll('th', 't')
    .replaceAll('ph', 'f');
  let sounds = '';
  for (const letter of spoken) {
    const sound = SOUND_CLASSES.get(letter) ?? letter;
    if (!sounds.endsWith(sound)) sounds += sound;
  }
  return [letters, sounds, sounds.replaceAll('a', '')].map((view) => ` ${view} `);
}

/** Turns phrases and sketches into the networks' inputs. */
export class PhraseFeatures {
  readonly #table: Matrix;
  readonly #embedding: Linear;
  readonly #gains: Float32Array;
  readonly #offsets: Float32Array;
  readonly #tokenizer: Tokenizer;

  constructor(
    table: Matrix,
    { embedding, embeddingOffset }: Model['embeddings'],
    embeddingGain: number,
    tokenizer: Tokenizer,
  ) {
    this.#table = table;
    this.#embedding = embedding;
    this.#gains = new Float32Array(embedding.inputs).map((_, at) => embeddingGain * (embedding.inputScales?.[at] ?? 1));
    this.#offsets = this.#gains.map((_, at) => embeddingGain * (embeddingOffset?.[at] ?? 0));
    this.#tokenizer = tokenizer;
  }

  /** A row for each folded text. Only its first `SPAN_WORDS` words are used, since a span of the sketch has no more. */
  phrases(texts: readonly string[]): LightInputs {
    const letters = zeros(texts.length, this.#table.width);
    const extra = zeros(texts.length, this.#embedding.inputs);
    for (const [row, whole] of texts.entries()) {
      if (whole === '') continue;
      const text = whole.split(' ', SPAN_WORDS).join(' ');
      const tokens = this.#tokenizer.encode(` ${text}`);
      this.#addLetters(rowOf(letters, row), text, 1);
      for (const token of tokens) this.addPiece(rowOf(extra, row), token, 1 / tokens.length);
    }
    return { letters, extra };
  }

  /** A row for each run of up to `longest` words, with single words first. */
  spans(sketch: SketchedWindow, longest = SPAN_WORDS): LightInputs {
    const { words } = sketch;
    const spans = Array.from({ length: longest }, (_, more) =>
      words.slice(more).map((_, first) => words.slice(first, first + more + 1)),
    ).flat();
    const [letters, extra] = [zeros(spans.length, this.#table.width), zeros(spans.length, HINTS)];
    for (const [row, span] of spans.entries()) {
      const best = { text: span.map(({ spellings }) => spellings[0].text).join(''), probability: 1 };
      const spellings = span.length > 1 ? [best] : span[0].spellings;
      const total = spellings.reduce((sum, { probability }) => sum + probability ** FLATTENING, 0) || 1;
      for (const { text, probability } of spellings) {
        this.#addLetters(rowOf(letters, row), fold(text), probability ** FLATTENING / total);
      }
      rowOf(extra, row).set(factsOf(span, sketch));
    }
    return { letters, extra };
  }

  #addLetters(sums: Float32Array, folded: string, weight: number): void {
    const { rows, width, data } = this.#table;
    const views = viewsOf(folded);
    const [firsts, weights]: number[][] = [[], []];
    for (const [seed, [view, offsets, own]] of GRAMS.entries()) {
      const [text, edge] = [views[view], Number(offsets.length === 1)];
      for (let start = edge; start < text.length - offsets[offsets.length - 1] - edge; start++) {
        let mixed = seed + 1;
        for (const offset of offsets) mixed = Math.imul(mixed ^ text.charCodeAt(start + offset), 0x01000193);
        firsts.push(Math.floor(((Math.imul(mixed, 0x9e3779b1) >>> 0) / 2 ** 32) * rows) * width);
        weights.push(own);
      }
    }
    for (let gram = 0; gram < firsts.length; gram++) {
      const [first, share] = [firsts[gram], (weight * weights[gram]) / Math.sqrt(firsts.length)];
      for (let column = 0; column < width; column++) sums[column] += share * data[first + column];
    }
  }

  /** Adds a token's embedding to `sums`. */
  addPiece(sums: Float32Array, token: number, weight: number): void {
    const levels = levelsOf(this.#embedding, token, 1);
    const [scale, gains, offsets] = [this.#embedding.scales[token], this.#gains, this.#offsets];
    for (let column = 0; column < levels.length; column++)
      sums[column] += weight * (scale * gains[column] * levels[column] + offsets[column]);
  }
}

/** How sure the sketch is of a span, how common its rarest word is, and how long it is. */
function factsOf(span: readonly SketchWord[], { lexicon }: SketchedWindow): number[] {
  const words = span.map(({ spellings }) => wordsOf(spellings[0].text).join(' '));
  const rarest = Math.max(RAREST, Math.min(...words.map((word) => lexicon.logProbabilityOf(word))));
  const sure = span.reduce((product, { spellings }) => product * spellings[0].probability, 1);
  const counts = Array.from({ length: SPAN_WORDS }, (_, more) => Number(span.length === more + 1));
  return [1, sure, (rarest - RAREST) / 4, ...counts, Math.log(1 + words.join('').length) - 2];
}
