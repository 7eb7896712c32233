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

/** Copies `count` logits, with `IMPOSSIBLE` for tokens that have the filter's bit set in `banned`. */
function mask(logits: usize, banned: usize, count: usize, filter: i32, out: usize): void {
  for (let token: usize = 0; token < count; token += 16) {
    const target = out + token * 4;
    const source = logits + token * 4;
    v128.store(target, v128.load(source));
    v128.store(target, v128.load(source, 16), 16);
    v128.store(target, v128.load(source, 32), 32);
    v128.store(target, v128.load(source, 48), 48);
    // Shifting moves the filter's bit to the top of its byte.
    for (let set = i8x16.bitmask(i16x8.shl(v128.load(banned + token), 7 - filter)); set; set &= set - 1) {
      store<f32>(target + usize(ctz(set)) * 4, IMPOSSIBLE);
    }
  }
}

/** Ranks `count` scores. Most runs of 16 hold none that beats the worst so far. */
function findBest(masked: usize, count: usize, tokens: usize, scores: usize, topK: usize): void {
  for (let at: usize = 0; at < topK * 4; at += 4) store<f32>(scores + at, -Infinity);
  for (let token: usize = 0; token < count; token += 16) {
    const run = masked + token * 4;
    const low = f32x4.pmax(v128.load(run), v128.load(run, 16));
    const high = f32x4.pmax(v128.load(run, 32), v128.load(run, 48));
    if (!v128.any_true(f32x4.gt(f32x4.pmax(low, high), v128.load32_splat(scores + (topK - 1) * 4)))) continue;
    for (let each = token; each < token + 16; each++) rank(each, load<f32>(masked + each * 4), tokens, scores, topK);
  }
}

/**
 * See `DecoderOps.select`. `banned` is padded with ones to a multiple of 16 tokens, and `rules` holds each row's filter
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
  const count = roundUp(vocabulary, 16);
  mask(logits + row * stride, banned, count, load<i32>(rules + row * 8), scratch);
  findBest(scratch, count, tokens, scores, topK);

  const top = v128.load32_splat(scores);
  const toBaseTwo = v128.load32_splat(memory.data<f32>([LOG2_E]));
  let total = f32x4.splat(0);
  for (let at = scratch; at < scratch + count * 4; at += 16) {
    total = f32x4.add(total, inline.always(exp2(f32x4.mul(f32x4.sub(v128.load(at), top), toBaseTwo))));
  }
  const logTotal = load<f32>(scores) + Mathf.log(sumOfLanes(total));
  store<f32>(scores + topK * 4, load<f32>(scratch + load<usize>(rules + row * 8, 4) * 4));
  for (let at = scores; at <= scores + topK * 4; at += 4) store<f32>(at, load<f32>(at) - logTotal);
}
