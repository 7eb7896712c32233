import {
  attendToPhrases,
  encodePhrases,
  KEY_STEPS,
  MAX_LIGHT_ROWS,
  QUERY_STEPS,
  type RetrievalWeights,
} from '../../networks/phrases.ts';
import { type Backend, KEY_ZERO, MAX_RANKED_KEYS, SHORTLIST } from '../../ops/ops.ts';
import type { Matrix } from '../../ops/weights.ts';
import type { Entry } from '../entries.ts';
import type { PhraseFeatures } from './features.ts';
import type { KeyTable } from './key-table.ts';
import type { SketchedWindow } from './sketched-window.ts';

/** A phrase that phrase attention picked. Its margin is its log-odds against NO_BIAS, where it fits best. */
export interface Candidate {
  entry: Entry;
  margin: number;
}

/** Deferred NAM's first pass, which finds the phrases that a window probably holds. */
export interface Retriever {
  /** Gives a key to each entry that waits for one. `checkpoint` is awaited between batches. */
  encode(table: KeyTable, checkpoint: () => Promise<void>): Promise<void>;
  /** The best `SHORTLIST` phrases, best first. */
  shortlist(table: KeyTable, sketch: SketchedWindow): Promise<Candidate[]>;
}

const firstRows = (matrix: Matrix): Matrix => ({ ...matrix, rows: Math.min(matrix.rows, MAX_LIGHT_ROWS) });

export async function compileRetriever(
  backend: Backend,
  weights: RetrievalWeights,
  features: PhraseFeatures,
): Promise<Retriever> {
  const encoder = await backend.compile((ops) => encodePhrases(ops, weights));
  const attention = await backend.compile((ops) => attendToPhrases(ops, weights));

  return {
    async encode(table, checkpoint) {
      while (table.waiting > 0) {
        const entries = table.takeWaiting(MAX_LIGHT_ROWS);
        const { data } = (await encoder.run({ inputs: features.phrases(entries.map(({ key }) => key)) })).keys;
        const levels = new Uint8Array(data.length);
        for (let at = 0; at < data.length; at++) levels[at] = Math.max(0, Math.min(127, data[at] + KEY_ZERO + 0.5));
        table.add(entries, levels);
        await checkpoint();
      }
    },
    async shortlist({ owners, blocks }, sketch) {
      if (sketch.words.length === 0) return [];
      const { letters, extra } = features.spans(sketch);
      const inputs = { letters: firstRows(letters), extra: firstRows(extra) };
      const found: Candidate[] = [];
      for (const [index, keys] of blocks.entries()) {
        const { data } = (await attention.run({ inputs, keys })).best;
        for (let at = 0; at < data.length; at += 2) {
          const margin = (data[at + 1] * weights.logitScale) / (KEY_STEPS * QUERY_STEPS);
          found.push({ entry: owners[index * MAX_RANKED_KEYS + data[at]], margin });
        }
      }
      return found.sort((a, b) => b.margin - a.margin).slice(0, SHORTLIST);
    },
  };
}
