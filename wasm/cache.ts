// The decoder's self-attention, in floats. A cache is a list of the addresses of its pages. A page is
// [head][slot][key, value], so that a head reads it in order.
import { exp2, IMPOSSIBLE, LOG2_E, madd, sumOfLanes } from './vector';

/** As in src/ops/simd/paged-cache.ts. */
const PAGE_SLOTS: usize = 64;

/** Where a head's key and value for a slot are. `bytes` is the size of each. */
function entryOf(cache: usize, slot: usize, head: usize, bytes: usize): usize {
  return load<usize>(cache + (slot / PAGE_SLOTS) * 4) + (head * PAGE_SLOTS + (slot % PAGE_SLOTS)) * 2 * bytes;
}

function dot(a: usize, b: usize, bytes: usize): f32 {
  let even = f32x4.splat(0);
  let odd = even;
  for (let at: usize = 0; at < bytes; at += 32) {
    even = madd(v128.load(a + at), v128.load(b + at), even);
    odd = madd(v128.load(a + at, 16), v128.load(b + at, 16), odd);
  }
  return sumOfLanes(f32x4.add(even, odd));
}

/** One query against the `count` entries whose addresses are listed at `entries`. `bytes` is the size of a query. */
function attendSlots(query: usize, bytes: usize, entries: usize, count: usize, out: usize, weights: usize): void {
  const temperature = LOG2_E / sqrt(f32(bytes / 4));
  let best = IMPOSSIBLE;
  for (let at: usize = 0; at < count * 4; at += 4) {
    const logit = temperature * inline.always(dot(query, load<usize>(entries + at), bytes));
    store<f32>(weights + at, logit);
    if (logit > best) best = logit;
  }
  v128.store(weights + count * 4, f32x4.splat(IMPOSSIBLE));

  let total = f32x4.splat(0);
  for (let at = weights; at < weights + count * 4; at += 16) {
    const weight = inline.always(exp2(f32x4.sub(v128.load(at), f32x4.splat(best))));
    v128.store(at, weight);
    total = f32x4.add(total, weight);
  }

  const share = f32x4.splat(1 / sumOfLanes(total));
  for (let column: usize = 0; column < bytes; column += 32) {
    let low = f32x4.splat(0);
    let high = low;
    for (let at: usize = 0; at < count * 4; at += 4) {
      const value = load<usize>(entries + at) + bytes + column;
      const weight = v128.load32_splat(weights + at);
      low = madd(weight, v128.load(value), low);
      high = madd(weight, v128.load(value, 16), high);
    }
    v128.store(out + column, f32x4.mul(low, share));
    v128.store(out + column, f32x4.mul(high, share), 16);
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
    attendSlots(query, bytes, scratch, count, out + (row * heads + index) * bytes, scratch + count * 4);
  }
}
