// For the benchmark alone: how fast this processor multiplies when memory is no limit.
import { accumulate } from './product';

/** Does `rounds` × 8 multiply-adds. Each waits only for its own sum, and no two are alike, so none can be skipped. */
function spin<A>(rounds: u32, vectors: usize): void {
  let sum0 = v128.load(vectors, 0),
    sum1 = v128.load(vectors, 16),
    sum2 = v128.load(vectors, 32),
    sum3 = v128.load(vectors, 48);
  let sum4 = v128.load(vectors, 64),
    sum5 = v128.load(vectors, 80),
    sum6 = v128.load(vectors, 96),
    sum7 = v128.load(vectors, 112);
  const row0 = v128.load(vectors, 128),
    row1 = v128.load(vectors, 144);
  const row2 = v128.load(vectors, 160),
    row3 = v128.load(vectors, 176);
  do {
    const left = v128.load(vectors, 192);
    const right = v128.load(vectors, 208);
    sum0 = accumulate<A>(sum0, row0, left);
    sum1 = accumulate<A>(sum1, row0, right);
    sum2 = accumulate<A>(sum2, row1, left);
    sum3 = accumulate<A>(sum3, row1, right);
    sum4 = accumulate<A>(sum4, row2, left);
    sum5 = accumulate<A>(sum5, row2, right);
    sum6 = accumulate<A>(sum6, row3, left);
    sum7 = accumulate<A>(sum7, row3, right);
    vectors ^= 256;
  } while (--rounds);
  const firstHalf = v128.or(v128.or(sum0, sum1), v128.or(sum2, sum3));
  v128.store(vectors, v128.or(firstHalf, v128.or(v128.or(sum4, sum5), v128.or(sum6, sum7))));
}

export function int8(rounds: u32, vectors: usize): void {
  spin<i8>(rounds, vectors);
}

export function int16(rounds: u32, vectors: usize): void {
  spin<i16>(rounds, vectors);
}

export function float(rounds: u32, vectors: usize): void {
  spin<f32>(rounds, vectors);
}
