// The inner loops of the MP3 decoder in src/audio/input/codecs/mp3/.
import { madd } from './vector';

/** The bits that index a code's first lookup table, and each further one. */
const FIRST_BITS: u64 = 8;
const NEXT_BITS: u64 = 4;
const SUBBAND_LINES: usize = 18;
const SIGN: u32 = 0x80000000;
const ONE: u32 = 0x3f800000;

/** At least 57 bits from the place `bit` on, at the top. */
function peek(data: usize, bit: u32): u64 {
  const bytes = v128.load64_zero(data + (bit >> 3));
  const reversed = i8x16.shuffle(bytes, bytes, 7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8);
  return u64(i64x2.extract_lane(reversed, 0)) << u64(bit & 7);
}

/** The length of the codeword at the top of `bits`, times 256, plus its values. */
function lookUp(lookup: usize, bits: u64): u32 {
  let entry = i32(load<i16>(lookup + usize(bits >> (64 - FIRST_BITS)) * 2));
  let used: u64 = 0;
  while (entry < 0) {
    used += used === 0 ? FIRST_BITS : NEXT_BITS;
    entry = load<i16>(lookup + (usize((bits << used) >> (64 - NEXT_BITS)) - entry) * 2);
  }
  return entry + (u32(used) << 8);
}

/** Writes the line whose coded size is `value` and whose further bits are at the top of `bits`. Gives how many those were. */
function storeLine(out: usize, value: u32, bits: u64, escapeBits: u32, powers: usize): u32 {
  let used: u32 = 0;
  if (value === 15 && escapeBits > 0) {
    value += u32(bits >> u64(64 - escapeBits));
    used = escapeBits;
  }
  const hasSign = u32(value !== 0);
  store<u32>(out, load<u32>(powers + value * 4) | ((u32((bits << u64(used)) >> 63) & hasSign) << 31));
  return used + hasSign;
}

/** Decodes pairs of lines up to the address `outEnd`, or until the bits run out at `end`. Gives the next bit's place. */
export function mp3Pairs(
  data: usize,
  bit: u32,
  end: u32,
  lookup: usize,
  escapeBits: u32,
  powers: usize,
  out: usize,
  outEnd: usize,
): u32 {
  for (; out < outEnd && bit < end; out += 8) {
    const bits = inline.always(peek(data, bit));
    const entry = inline.always(lookUp(lookup, bits));
    let used = entry >> 8;
    used += inline.always(storeLine(out, (entry >> 4) & 15, bits << u64(used), escapeBits, powers));
    used += inline.always(storeLine(out + 4, entry & 15, bits << u64(used), escapeBits, powers));
    bit += used;
  }
  return bit;
}

/** The like for lines of at most 1, four at a time. It may write two lines past `outEnd`. */
export function mp3Quads(data: usize, bit: u32, end: u32, lookup: usize, out: usize, outEnd: usize): void {
  for (; out < outEnd && bit < end; out += 16) {
    const bits = inline.always(peek(data, bit));
    const entry = inline.always(lookUp(lookup, bits));
    let signs = u32((bits << u64(entry >> 8)) >> 32);
    bit += (entry >> 8) + popcnt(entry & 15);
    // Some encoders pad with the start of a codeword.
    if (bit > end) return;
    for (let line: u32 = 0; line < 4; line++) {
      const value = (entry >> (3 - line)) & 1;
      store<u32>(out + line * 4, ((signs & SIGN) | ONE) & (0 - value));
      signs <<= value;
    }
  }
}

/** Multiplies an even number of lines by `gain`. */
export function mp3Scale(from: usize, to: usize, gain: f32): void {
  const gains = f32x4.splat(gain);
  for (; from < to; from += 8) v128.store64_lane(from, f32x4.mul(v128.load64_zero(from), gains), 0);
}

/** Turns an even number of lines from mid and side into left and right. */
export function mp3MidSide(left: usize, right: usize, count: usize): void {
  const scale = f32x4.splat(f32(Math.SQRT1_2));
  for (let at: usize = 0; at < count * 4; at += 8) {
    const mid = v128.load64_zero(left + at);
    const side = v128.load64_zero(right + at);
    v128.store64_lane(left + at, f32x4.mul(f32x4.add(mid, side), scale), 0);
    v128.store64_lane(right + at, f32x4.mul(f32x4.sub(mid, side), scale), 0);
  }
}

function reversed(x: v128): v128 {
  return f32x4.shuffle(x, x, 3, 2, 1, 0);
}

/** Undoes the aliasing between each two of `subbands`. `weights` are eight for a line itself, then eight for its mirror. */
export function mp3Butterflies(lines: usize, subbands: usize, weights: usize): void {
  for (let subband: usize = 1; subband < subbands; subband++) {
    const edge = lines + subband * SUBBAND_LINES * 4;
    for (let at: usize = 0; at < 32; at += 16) {
      const below = reversed(v128.load(edge - 16 - at));
      const above = v128.load(edge + at);
      const straight = v128.load(weights + at);
      const crossed = v128.load(weights + at, 32);
      v128.store(edge - 16 - at, reversed(f32x4.sub(f32x4.mul(below, straight), f32x4.mul(above, crossed))));
      v128.store(edge + at, madd(above, straight, f32x4.mul(below, crossed)));
    }
  }
}

function fourSubbands(at: usize, stride: usize): v128 {
  const low = v128.load32_lane(at + stride, v128.load32_zero(at), 1);
  return v128.load32_lane(at + 3 * stride, v128.load32_lane(at + 2 * stride, low, 2), 3);
}

/**
 * Adds `overlap` to the first half of each subband's 36 samples, and keeps the second half in its place. Both it and
 * `slots` are [time][subband]. Odd subbands are mirrored in frequency, so their odd samples change sign.
 */
export function mp3Overlap(samples: usize, stride: usize, subbands: usize, overlap: usize, slots: usize): void {
  const oddSigns = i64x2.splat(i64(SIGN) << 32);
  let signs = i64x2.splat(0);
  for (let time: usize = 0; time < SUBBAND_LINES; time++, signs = v128.xor(signs, oddSigns)) {
    for (let subband: usize = 0; subband < subbands; subband += 4, overlap += 16, slots += 16) {
      const at = samples + subband * stride + time * 4;
      v128.store(slots, v128.xor(f32x4.add(inline.always(fourSubbands(at, stride)), v128.load(overlap)), signs));
      v128.store(overlap, inline.always(fourSubbands(at + SUBBAND_LINES * 4, stride)));
    }
  }
}

/**
 * Writes `count` runs of `subbands` samples, within ±`limit`. Each is windowed from 16 rows of `vectors`, which are
 * twice as wide: the first half of the latest row, the second half of the one before, and so on.
 */
export function mp3Window(vectors: usize, count: usize, subbands: usize, window: usize, limit: f32, out: usize): void {
  const half = subbands * 4;
  const top = f32x4.splat(limit);
  const bottom = f32x4.neg(top);
  for (let slot: usize = 0; slot < count; slot++) {
    for (let at: usize = 0; at < half; at += 32, out += 32) {
      let low = f32x4.splat(0);
      let high = low;
      let row = vectors + (slot + 15) * 2 * half + at;
      for (let weight = window + at; weight < window + 16 * half; weight += 2 * half, row -= 4 * half) {
        const earlier = row - half;
        const next = weight + half;
        low = f32x4.add(low, madd(v128.load(row), v128.load(weight), f32x4.mul(v128.load(earlier), v128.load(next))));
        const last = f32x4.mul(v128.load(earlier, 16), v128.load(next, 16));
        high = f32x4.add(high, madd(v128.load(row, 16), v128.load(weight, 16), last));
      }
      v128.store(out, f32x4.pmax(f32x4.pmin(low, top), bottom));
      v128.store(out, f32x4.pmax(f32x4.pmin(high, top), bottom), 16);
    }
  }
}
