import {
  attendToPhrases,
  encodePhrases,
  KEY_STEPS,
  MAX_LIGHT_ROWS,
  QUERY_STEPS,
  type RetrievalWeights,
} from '../../networks/phrases.ts';
import { type Backend, KEY_ZERO } from '../../ops/ops.ts';
import type { Matrix } from '../../ops/weights.ts';
import { fold } from '../fold.ts';
import { type PhraseFeatures, rowOf } from './features.ts';
import type { SketchedWindow } from './sketched-window.ts';

const KEYS_KEPT = 20_000;

/** A phrase, and its log-odds against NO_BIAS where it fits best. */
export interface Ranked {
  spelling: string;
  margin: number;
}

/** Deferred NAM's first pass, which finds the phrases that a window probably holds. */
export interface Retriever {
  /** Ranks up to `MAX_LIGHT_ROWS` spellings, best first. */
  rank(spellings: readonly string[], sketch: SketchedWindow): Promise<Ranked[]>;
}

const firstRows = (matrix: Matrix): Matrix => ({ ...matrix, rows: Math.min(matrix.rows, MAX_LIGHT_ROWS) });

export async function compileRetriever(
  backend: Backend,
  weights: RetrievalWeights,
  features: PhraseFeatures,
): Promise<Retriever> {
  const encoder = await backend.compile((ops) => encodePhrases(ops, weights));
  const attention = await backend.compile((ops) => attendToPhrases(ops, weights));
  const known = new Map<string, Uint8Array>();

  /** The light encoder's keys, side by side. Only new spellings are encoded. */
  async function keysOf(spellings: readonly string[]): Promise<Uint8Array> {
    if (known.size > KEYS_KEPT) known.clear();
    const fresh = spellings.filter((spelling) => !known.has(spelling));
    if (fresh.length > 0) {
      const { keys } = await encoder.run({ inputs: features.phrases(fresh.map((spelling) => fold(spelling))) });
      const levelOf = (value: number): number => Math.max(0, Math.min(127, value + KEY_ZERO + 0.5));
      for (const [row, spelling] of fresh.entries()) known.set(spelling, Uint8Array.from(rowOf(keys, row), levelOf));
    }
    const { width } = weights.table;
    const keys = new Uint8Array(spellings.length * width);
    for (const [row, spelling] of spellings.entries()) keys.set(known.get(spelling) ?? [], row * width);
    return keys;
  }

  return {
    async rank(spellings, sketch) {
      if (spellings.length === 0 || sketch.words.length === 0) return [];
      const { letters, extra } = features.spans(sketch);
      const inputs = { letters: firstRows(letters), extra: firstRows(extra) };
      const { data } = (await attention.run({ inputs, keys: await keysOf(spellings) })).best;
      return Array.from({ length: data.length / 2 }, (_, at) => ({
        spelling: spellings[data[2 * at]],
        margin: (data[2 * at + 1] * weights.logitScale) / (KEY_STEPS * QUERY_STEPS),
      })).sort((a, b) => b.margin - a.margin);
    },
  };
}
