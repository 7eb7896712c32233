import { exp2, IMPOSSIBLE, LOG2_E, largestLane, sumOfLanes } from './vector';

/** Turns `count` logits, times `temperature`, into probabilities in place. It overwrites the four floats after them. */
export function softmaxInPlace(logits: usize, count: usize, temperature: f32): void {
  const end = logits + count * 4;
  v128.store(end, f32x4.splat(IMPOSSIBLE));
  let best = f32x4.splat(IMPOSSIBLE);
  for (let at = logits; at < end; at += 16) best = f32x4.pmax(best, v128.load(at));

  const top = f32x4.splat(largestLane(best));
  const scale = f32x4.splat(temperature * LOG2_E);
  let total = f32x4.splat(0);
  for (let at = logits; at < end; at += 16) {
    const weight = inline.always(exp2(f32x4.mul(f32x4.sub(v128.load(at), top), scale)));
    v128.store(at, weight);
    total = f32x4.add(total, weight);
  }

  const share = f32x4.splat(1 / sumOfLanes(total));
  for (let at = logits; at < end; at += 16) v128.store(at, f32x4.mul(v128.load(at), share));
}

/** Softmax over each of a row's `parts` of `width` floats, which become rows of the result. A task is one row of `x`. */
export function softmaxRows(
  row: usize,
  scratch: usize,
  x: usize,
  xStride: usize,
  parts: usize,
  width: usize,
  out: usize,
): void {
  const bytes = width * 4;
  for (let part: usize = 0; part < parts; part++) {
    memory.copy(scratch, x + row * xStride + part * bytes, bytes);
    softmaxInPlace(scratch, width, 1);
    memory.copy(out + (row * parts + part) * bytes, scratch, bytes);
  }
}
