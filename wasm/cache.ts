// The decoder's self-attention, in floats. A cache is a list of the addresses of its pages. A page is
// [head][slot][key, value], so that a head reads it in order.
import { exp2, IMPOSSIBLE, LOG2_E, largestLane, madd, sumOfLanes } from './vector';

/** As in src/ops/simd/paged-cache.ts. */
const PAGE_SLOTS: usize = 64;

/** Where a head's key and value for a slot are. `bytes` is the size of each. */
function entryOf(cache: usize, slot: usize, head: usize, bytes: usize): usize {
  return load<usize>(cache + (slot / PAGE_SLOTS) * 4) + (head * PAGE_SLOTS + (slot % PAGE_SLOTS)) * 2 * bytes;
}

/** The sums of the lanes of four vectors, each added up as `sumOfLanes` does. */
function sumsOfLanes(a: v128, b: v128, c: v128, d: v128): v128 {
  const first = f32x4.add(f32x4.shuffle(a, b, 0, 1, 4, 5), f32x4.shuffle(a, b, 2, 3, 6, 7));
  const second = f32x4.add(f32x4.shuffle(c, d, 0, 1, 4, 5), f32x4.shuffle(c, d, 2, 3, 6, 7));
  return f32x4.add(f32x4.shuffle(first, second, 0, 2, 4, 6), f32x4.shuffle(first, second, 1, 3, 5, 7));
}

/** A query's dot products with the four keys whose addresses are listed at `entries`. */
function dotFour(query: usize, entries: usize, bytes: usize): v128 {
  const a = load<usize>(entries);
  const b = load<usize>(entries, 4);
  const c = load<usize>(entries, 8);
  const d = load<usize>(entries, 12);
  let evenA = f32x4.splat(0);
  let evenB = evenA;
  let evenC = evenA;
  let evenD = evenA;
  let oddA = evenA;
  let oddB = evenA;
  let oddC = evenA;
  let oddD = evenA;
  for (let at: usize = 0; at < bytes; at += 32) {
    const even = v128.load(query + at);
    const odd = v128.load(query + at, 16);
    evenA = madd(even, v128.load(a + at), evenA);
    oddA = madd(odd, v128.load(a + at, 16), oddA);
    evenB = madd(even, v128.load(b + at), evenB);
    oddB = madd(odd, v128.load(b + at, 16), oddB);
    evenC = madd(even, v128.load(c + at), evenC);
    oddC = madd(odd, v128.load(c + at, 16), oddC);
    evenD = madd(even, v128.load(d + at), evenD);
    oddD = madd(odd, v128.load(d + at, 16), oddD);
  }
  return inline.always(
    sumsOfLanes(f32x4.add(evenA, oddA), f32x4.add(evenB, oddB), f32x4.add(evenC, oddC), f32x4.add(evenD, oddD)),
  );
}

/** The weighted sum of 8 floats at `offset` in each entry, or of 32. Eight sums at once hide the multiplier's latency. */
function sumValues(
  isWide: bool,
  entries: usize,
  count: usize,
  weights: usize,
  share: v128,
  offset: usize,
  out: usize,
): void {
  let sum0 = f32x4.splat(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  let sum4 = sum0;
  let sum5 = sum0;
  let sum6 = sum0;
  let sum7 = sum0;
  for (let at: usize = 0; at < count * 4; at += 4) {
    const value = load<usize>(entries + at) + offset;
    const weight = v128.load32_splat(weights + at);
    sum0 = madd(weight, v128.load(value), sum0);
    sum1 = madd(weight, v128.load(value, 16), sum1);
    if (!isWide) continue;
    sum2 = madd(weight, v128.load(value, 32), sum2);
    sum3 = madd(weight, v128.load(value, 48), sum3);
    sum4 = madd(weight, v128.load(value, 64), sum4);
    sum5 = madd(weight, v128.load(value, 80), sum5);
    sum6 = madd(weight, v128.load(value, 96), sum6);
    sum7 = madd(weight, v128.load(value, 112), sum7);
  }
  v128.store(out, f32x4.mul(sum0, share));
  v128.store(out, f32x4.mul(sum1, share), 16);
  if (!isWide) return;
  v128.store(out, f32x4.mul(sum2, share), 32);
  v128.store(out, f32x4.mul(sum3, share), 48);
  v128.store(out, f32x4.mul(sum4, share), 64);
  v128.store(out, f32x4.mul(sum5, share), 80);
  v128.store(out, f32x4.mul(sum6, share), 96);
  v128.store(out, f32x4.mul(sum7, share), 112);
}

/**
 * One query against the `count` entries whose addresses are listed at `entries`, with room for four more. `bytes` is
 * the size of a query.
 */
function attendSlots(query: usize, bytes: usize, entries: usize, count: usize, out: usize, weights: usize): void {
  const temperature = f32x4.splat(LOG2_E / sqrt(f32(bytes / 4)));
  v128.store(entries + count * 4, v128.load32_splat(entries));
  let tops = f32x4.splat(IMPOSSIBLE);
  for (let at: usize = 0; at < count * 4; at += 16) {
    const logits = f32x4.mul(temperature, inline.always(dotFour(query, entries + at, bytes)));
    v128.store(weights + at, logits);
    tops = f32x4.pmax(tops, logits);
  }
  const best = largestLane(tops);
  v128.store(weights + count * 4, f32x4.splat(IMPOSSIBLE));

  let total = f32x4.splat(0);
  for (let at = weights; at < weights + count * 4; at += 16) {
    const weight = inline.always(exp2(f32x4.sub(v128.load(at), f32x4.splat(best))));
    v128.store(at, weight);
    total = f32x4.add(total, weight);
  }

  const share = f32x4.splat(1 / sumOfLanes(total));
  let column: usize = 0;
  for (; column + 128 <= bytes; column += 128) {
    inline.always(sumValues(true, entries, count, weights, share, bytes + column, out + column));
  }
  for (; column < bytes; column += 32) {
    inline.always(sumValues(false, entries, count, weights, share, bytes + column, out + column));
  }
}

/**
 * Stores each row's key and value, then attends. For each row, `pass` holds its slot, the address of its list of
 * visible slots, and their count. A task is one head.
 */
export function attendCache(
  index: usize,
  scratch: usize,
  qkv: usize,
  qkvStride: usize,
  rows: usize,
  pass: usize,
  cache: usize,
  heads: usize,
  headWidth: usize,
  out: usize,
): void {
  const bytes = headWidth * 4;
  for (let row: usize = 0; row < rows; row++) {
    const key = qkv + row * qkvStride + (heads + index) * bytes;
    const target = inline.always(entryOf(cache, load<usize>(pass + row * 12), index, bytes));
    for (let at: usize = 0; at < bytes; at += 16) {
      v128.store(target + at, v128.load(key + at));
      v128.store(target + bytes + at, v128.load(key + heads * bytes + at));
    }
  }
  for (let row: usize = 0; row < rows; row++) {
    const query = qkv + row * qkvStride + index * bytes;
    const visible = load<usize>(pass + row * 12, 4);
    const count = load<usize>(pass + row * 12, 8);
    for (let at: usize = 0; at < count * 4; at += 4) {
      store<usize>(scratch + at, inline.always(entryOf(cache, load<usize>(visible + at), index, bytes)));
    }
    attendSlots(query, bytes, scratch, count, out + (row * heads + index) * bytes, scratch + (count + 4) * 4);
  }
}
