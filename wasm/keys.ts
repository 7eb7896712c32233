// Phrase attention's products. Keys have 7 bits, which the relaxed dot product multiplies exactly on every processor.
import { evenBytes, oddBytes } from './product';

/** Queries come in groups of this many, each packed as [step of 4 bytes][query][byte]. */
const GROUP: usize = 16;

function dot(sum: v128, queries: v128, key: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return i32x4.relaxed_dot_i8x16_i7x16_add_s(queries, key, sum);
  const even = i32x4.dot_i16x8_s(evenBytes(queries), evenBytes(key));
  return i32x4.add(sum, i32x4.add(even, i32x4.dot_i16x8_s(oddBytes(queries), oddBytes(key))));
}

function greatest(a: v128, b: v128, c: v128, d: v128): v128 {
  return i32x4.max_s(i32x4.max_s(a, b), i32x4.max_s(c, d));
}

function greatestLane(x: v128): i32 {
  const pairs = i32x4.max_s(x, i32x4.shuffle(x, x, 2, 3, 0, 1));
  return max(i32x4.extract_lane(pairs, 0), i32x4.extract_lane(pairs, 1));
}

/**
 * Writes each key's greatest product with a query, as a float. Each sum starts from its query's entry in `offsets`.
 * A task is `taskKeys` keys, an even number; one key past the last is read, and its score written.
 */
export function scoreKeys(
  task: usize,
  _scratch: usize,
  keys: usize,
  count: usize,
  taskKeys: usize,
  width: usize,
  queries: usize,
  offsets: usize,
  groups: usize,
  out: usize,
): void {
  for (let key = task * taskKeys; key < min(count, (task + 1) * taskKeys); key += 2) {
    const first = keys + key * width;
    let bestOfFirst = i32x4.splat(i32.MIN_VALUE);
    let bestOfSecond = bestOfFirst;
    for (let group: usize = 0; group < groups; group++) {
      const start = offsets + group * GROUP * 4;
      let a0 = v128.load(start);
      let a1 = v128.load(start, 16);
      let a2 = v128.load(start, 32);
      let a3 = v128.load(start, 48);
      let b0 = a0;
      let b1 = a1;
      let b2 = a2;
      let b3 = a3;
      let step = queries + group * GROUP * width;
      for (let at = first; at < first + width; at += 4, step += GROUP * 4) {
        const a = v128.load32_splat(at);
        const b = v128.load32_splat(at + width);
        let four = v128.load(step);
        a0 = dot(a0, four, a);
        b0 = dot(b0, four, b);
        four = v128.load(step, 16);
        a1 = dot(a1, four, a);
        b1 = dot(b1, four, b);
        four = v128.load(step, 32);
        a2 = dot(a2, four, a);
        b2 = dot(b2, four, b);
        four = v128.load(step, 48);
        a3 = dot(a3, four, a);
        b3 = dot(b3, four, b);
      }
      bestOfFirst = i32x4.max_s(bestOfFirst, greatest(a0, a1, a2, a3));
      bestOfSecond = i32x4.max_s(bestOfSecond, greatest(b0, b1, b2, b3));
    }
    store<f32>(out + key * 4, f32(greatestLane(bestOfFirst)));
    store<f32>(out + key * 4, f32(greatestLane(bestOfSecond)), 4);
  }
}
