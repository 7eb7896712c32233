// Filtered log-softmax and top-k over a row of logits.
import { exp2, IMPOSSIBLE, LOG2_E, roundUp, sumOfLanes } from './vector';

/** Puts a token among the best `topK`, after any that score the same. */
function rank(token: usize, score: f32, tokens: usize, scores: usize, topK: usize): void {
  let at = (topK - 1) * 4;
  if (!(score > load<f32>(scores + at))) return;
  for (; at > 0 && score > load<f32>(scores + at - 4); at -= 4) {
    store<f32>(scores + at, load<f32>(scores + at - 4));
    store<f32>(tokens + at, load<f32>(tokens + at - 4));
  }
  store<f32>(scores + at, score);
  store<f32>(tokens + at, f32(token));
}

/** The logits of four tokens, or `IMPOSSIBLE` for those that have `bit` set in `banned`. */
function allowed(logits: usize, banned: usize, token: usize, bit: v128): v128 {
  const flags = i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_zero(banned + token)));
  const isBanned = i32x4.eq(v128.and(flags, bit), bit);
  return v128.bitselect(f32x4.splat(IMPOSSIBLE), v128.load(logits + token * 4), isBanned);
}

/**
 * See `DecoderOps.select`. `banned` is padded with ones to a multiple of 4 tokens, and `rules` holds each row's filter
 * and probe. A task is one row.
 */
export function selectTokens(
  row: usize,
  scratch: usize,
  logits: usize,
  stride: usize,
  vocabulary: usize,
  banned: usize,
  rules: usize,
  topK: usize,
  out: usize,
  outStride: usize,
): void {
  const tokens = out + row * outStride;
  const scores = tokens + topK * 4;
  const bit = i32x4.splat(1 << load<i32>(rules + row * 8));
  for (let at: usize = 0; at < topK * 4; at += 4) store<f32>(scores + at, -Infinity);

  const end = roundUp(vocabulary, 4);
  let token: usize = 0;
  while (token < end) {
    // The inner loop makes no call, so its vectors stay in registers.
    const worst = v128.load32_splat(scores + (topK - 1) * 4);
    let four: v128;
    do {
      four = inline.always(allowed(logits + row * stride, banned, token, bit));
      v128.store(scratch + token * 4, four);
      token += 4;
    } while (token < end && !v128.any_true(f32x4.gt(four, worst)));
    for (let each = token - 4; each < token; each++) rank(each, load<f32>(scratch + each * 4), tokens, scores, topK);
  }

  const top = v128.load32_splat(scores);
  let total = f32x4.splat(0);
  for (let at = scratch; at < scratch + end * 4; at += 16) {
    total = f32x4.add(total, inline.always(exp2(f32x4.mul(f32x4.sub(v128.load(at), top), f32x4.splat(LOG2_E)))));
  }
  const logTotal = load<f32>(scores) + Mathf.log(sumOfLanes(total));
  store<f32>(scores + topK * 4, load<f32>(scratch + load<usize>(rules + row * 8, 4) * 4));
  for (let at = scores; at <= scores + topK * 4; at += 4) store<f32>(at, load<f32>(at) - logTotal);
}
