// ProbSparse attention over rows of [query, key, value], in three steps. See `attendSparse` in src/ops/ops.ts.
import { softmaxInPlace } from './softmax';
import { addScaled, dotProduct } from './vector';

/**
 * Samples `count` keys, and writes each query's sparsity as [head][row]. Every row's value is copied to `out`, where it
 * stays unless the row is chosen. A task is `taskRows` rows.
 */
export function measureSparsity(
  task: usize,
  scratch: usize,
  qkv: usize,
  stride: usize,
  rows: usize,
  taskRows: usize,
  heads: usize,
  headWidth: usize,
  count: usize,
  seed: usize,
  sparsity: usize,
  out: usize,
): void {
  const headBytes = headWidth * 4;
  const rowBytes = heads * headBytes;
  for (let sample: usize = 0; sample < count; sample++) {
    const key = (sample * rows + ((sample * 7919 + seed * 104729) % rows)) / count;
    store<usize>(scratch + sample * 4, qkv + key * stride + rowBytes);
  }
  for (let row = task * taskRows; row < min(rows, (task + 1) * taskRows); row++) {
    memory.copy(out + row * rowBytes, qkv + row * stride + 2 * rowBytes, rowBytes);
    for (let head: usize = 0; head < heads; head++) {
      const query = qkv + row * stride + head * headBytes;
      let most: f32 = -Infinity;
      let sum: f32 = 0;
      for (let sample: usize = 0; sample < count; sample++) {
        const logit = inline.always(dotProduct(query, load<usize>(scratch + sample * 4) + head * headBytes, headBytes));
        most = max(most, logit);
        sum += logit;
      }
      store<f32>(sparsity + (head * rows + row) * 4, most - sum / f32(rows));
    }
  }
}

/** Lists the `count` rows of greatest sparsity as [head][rank], and spoils `sparsity`. A task is one head. */
export function chooseQueries(
  head: usize,
  _scratch: usize,
  sparsity: usize,
  rows: usize,
  count: usize,
  chosen: usize,
): void {
  const measures = sparsity + head * rows * 4;
  for (let rank: usize = 0; rank < count; rank++) {
    let best: usize = 0;
    let most: f32 = -Infinity;
    for (let row: usize = 0; row < rows; row++) {
      const measure = load<f32>(measures + row * 4);
      if (measure > most) {
        most = measure;
        best = row;
      }
    }
    store<f32>(measures + best * 4, -Infinity);
    store<usize>(chosen + (head * count + rank) * 4, best);
  }
}

/** Attends from the chosen queries to every key, with relative positions. A task is one query of one head. */
export function attendChosen(
  task: usize,
  scratch: usize,
  qkv: usize,
  stride: usize,
  rows: usize,
  heads: usize,
  headWidth: usize,
  count: usize,
  chosen: usize,
  positionBias: usize,
  positions: usize,
  reach: i32,
  out: usize,
): void {
  const headBytes = headWidth * 4;
  const rowBytes = heads * headBytes;
  const head = (task / count) * headBytes;
  const row = load<usize>(chosen + task * 4);
  const query = qkv + row * stride + head;
  const distances = usize(2 * reach + 1);

  const vector = scratch;
  const byDistance = vector + headBytes;
  const weights = byDistance + distances * 4;

  addScaled(1, query, positionBias + head, headBytes, vector);
  for (let index: usize = 0; index < distances; index++) {
    store<f32>(byDistance + index * 4, dotProduct(vector, positions + index * rowBytes + head, headBytes));
  }
  for (let key: usize = 0; key < rows; key++) {
    const index = usize(max(-reach, min(reach, i32(row - key))) + reach);
    const logit = inline.always(dotProduct(query, qkv + key * stride + rowBytes + head, headBytes));
    store<f32>(weights + key * 4, logit + load<f32>(byDistance + index * 4));
  }
  softmaxInPlace(weights, rows, 1 / sqrt(f32(headWidth)));

  memory.fill(vector, 0, headBytes);
  for (let key: usize = 0; key < rows; key++) {
    const value = qkv + key * stride + 2 * rowBytes + head;
    inline.always(addScaled(load<f32>(weights + key * 4), value, vector, headBytes, vector));
  }
  memory.copy(out + row * rowBytes + head, vector, headBytes);
}
