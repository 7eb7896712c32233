// The power spectra of four frames at once, one in each lane, by a Stockham transform of half their length.
import { madd } from './vector';

/** A complex number for each frame: the real parts, then the imaginary. */
const POINT: usize = 32;
/** The cosines of 72° and 144°, then their sines. */
const FIFTHS = memory.data<f32>([0.309016994, -0.809016994, 0.951056516, 0.587785252]);

function storeRotated(to: usize, real: v128, imaginary: v128, twiddle: usize): void {
  const cos = v128.load32_splat(twiddle);
  const sin = v128.load32_splat(twiddle, 4);
  v128.store(to, madd(real, cos, f32x4.mul(imaginary, sin)));
  v128.store(to, f32x4.sub(f32x4.mul(imaginary, cos), f32x4.mul(real, sin)), 16);
}

/** The last pass, which needs no rotation. */
function radix2(from: usize, to: usize, bytes: usize): void {
  const gap = bytes / 2;
  for (let at: usize = 0; at < gap; at += 16) {
    v128.store(to + at, f32x4.add(v128.load(from + at), v128.load(from + at + gap)));
    v128.store(to + at + gap, f32x4.sub(v128.load(from + at), v128.load(from + at + gap)));
  }
}

function radix4(from: usize, to: usize, bytes: usize, step: usize, twiddles: usize): void {
  const gap = bytes / 4;
  for (let group: usize = 0; group < gap; group += step) {
    const turn = group / 2;
    for (let a = from + group, out = to + 4 * group; a < from + group + step; a += POINT, out += POINT) {
      const b = a + gap;
      const c = b + gap;
      const d = c + gap;
      const evenSumRe = f32x4.add(v128.load(a), v128.load(c));
      const evenSumIm = f32x4.add(v128.load(a, 16), v128.load(c, 16));
      const evenRe = f32x4.sub(v128.load(a), v128.load(c));
      const evenIm = f32x4.sub(v128.load(a, 16), v128.load(c, 16));
      const oddSumRe = f32x4.add(v128.load(b), v128.load(d));
      const oddSumIm = f32x4.add(v128.load(b, 16), v128.load(d, 16));
      const oddRe = f32x4.sub(v128.load(b), v128.load(d));
      const oddIm = f32x4.sub(v128.load(b, 16), v128.load(d, 16));
      v128.store(out, f32x4.add(evenSumRe, oddSumRe));
      v128.store(out, f32x4.add(evenSumIm, oddSumIm), 16);
      inline.always(storeRotated(out + step, f32x4.add(evenRe, oddIm), f32x4.sub(evenIm, oddRe), twiddles + turn));
      const real = f32x4.sub(evenSumRe, oddSumRe);
      inline.always(storeRotated(out + 2 * step, real, f32x4.sub(evenSumIm, oddSumIm), twiddles + 2 * turn));
      inline.always(
        storeRotated(out + 3 * step, f32x4.sub(evenRe, oddIm), f32x4.add(evenIm, oddRe), twiddles + 3 * turn),
      );
    }
  }
}

function radix5(from: usize, to: usize, bytes: usize, step: usize, twiddles: usize): void {
  const gap = bytes / 5;
  for (let group: usize = 0; group < gap; group += step) {
    const turn = group / 2;
    for (let a = from + group, out = to + 5 * group; a < from + group + step; a += POINT, out += POINT) {
      const outerSumRe = f32x4.add(v128.load(a + gap), v128.load(a + 4 * gap));
      const outerSumIm = f32x4.add(v128.load(a + gap, 16), v128.load(a + 4 * gap, 16));
      const outerRe = f32x4.sub(v128.load(a + gap), v128.load(a + 4 * gap));
      const outerIm = f32x4.sub(v128.load(a + gap, 16), v128.load(a + 4 * gap, 16));
      const innerSumRe = f32x4.add(v128.load(a + 2 * gap), v128.load(a + 3 * gap));
      const innerSumIm = f32x4.add(v128.load(a + 2 * gap, 16), v128.load(a + 3 * gap, 16));
      const innerRe = f32x4.sub(v128.load(a + 2 * gap), v128.load(a + 3 * gap));
      const innerIm = f32x4.sub(v128.load(a + 2 * gap, 16), v128.load(a + 3 * gap, 16));
      v128.store(out, f32x4.add(v128.load(a), f32x4.add(outerSumRe, innerSumRe)));
      v128.store(out, f32x4.add(v128.load(a, 16), f32x4.add(outerSumIm, innerSumIm)), 16);
      // Outputs 1 and 4, then 2 and 3, for which the two angles change places.
      for (let k: usize = 1; k <= 2; k++) {
        const outerCos = v128.load32_splat(FIFTHS + 4 * (k - 1));
        const innerCos = v128.load32_splat(FIFTHS + 4 * (2 - k));
        const outerSin = v128.load32_splat(FIFTHS + 4 * (k - 1), 8);
        const innerSin = k === 1 ? v128.load32_splat(FIFTHS, 12) : f32x4.neg(v128.load32_splat(FIFTHS, 8));
        const cosRe = madd(outerCos, outerSumRe, madd(innerCos, innerSumRe, v128.load(a)));
        const cosIm = madd(outerCos, outerSumIm, madd(innerCos, innerSumIm, v128.load(a, 16)));
        const sinRe = madd(outerSin, outerRe, f32x4.mul(innerSin, innerRe));
        const sinIm = madd(outerSin, outerIm, f32x4.mul(innerSin, innerIm));
        const mirror = 5 - k;
        inline.always(
          storeRotated(out + k * step, f32x4.add(cosRe, sinIm), f32x4.sub(cosIm, sinRe), twiddles + k * turn),
        );
        inline.always(
          storeRotated(out + mirror * step, f32x4.sub(cosRe, sinIm), f32x4.add(cosIm, sinRe), twiddles + mirror * turn),
        );
      }
    }
  }
}

/** Writes four vectors as the columns of four rows that are `stride` bytes apart. */
export function storeTransposed(to: usize, stride: usize, a: v128, b: v128, c: v128, d: v128): void {
  const lowAb = f32x4.shuffle(a, b, 0, 4, 1, 5);
  const lowCd = f32x4.shuffle(c, d, 0, 4, 1, 5);
  const highAb = f32x4.shuffle(a, b, 2, 6, 3, 7);
  const highCd = f32x4.shuffle(c, d, 2, 6, 3, 7);
  v128.store(to, f32x4.shuffle(lowAb, lowCd, 0, 1, 4, 5));
  v128.store(to + stride, f32x4.shuffle(lowAb, lowCd, 2, 3, 6, 7));
  v128.store(to + 2 * stride, f32x4.shuffle(highAb, highCd, 0, 1, 4, 5));
  v128.store(to + 3 * stride, f32x4.shuffle(highAb, highCd, 2, 3, 6, 7));
}

/** The powers of a real signal, from the transform of its even and odd samples as real and imaginary parts. */
function separate(points: usize, count: usize, twiddles: usize, out: usize): void {
  const quarter = f32x4.splat(0.25);
  for (let bin: usize = 0; bin <= count / 2; bin++) {
    const a = points + bin * POINT;
    const b = bin === 0 ? points : points + (count - bin) * POINT;
    const evenRe = f32x4.add(v128.load(a), v128.load(b));
    const evenIm = f32x4.sub(v128.load(a, 16), v128.load(b, 16));
    const oddRe = f32x4.add(v128.load(a, 16), v128.load(b, 16));
    const oddIm = f32x4.sub(v128.load(b), v128.load(a));
    const cos = v128.load32_splat(twiddles + bin * 8);
    const sin = v128.load32_splat(twiddles + bin * 8, 4);
    const turnedRe = madd(oddRe, cos, f32x4.mul(oddIm, sin));
    const turnedIm = f32x4.sub(f32x4.mul(oddIm, cos), f32x4.mul(oddRe, sin));
    let real = f32x4.add(evenRe, turnedRe);
    let imaginary = f32x4.add(evenIm, turnedIm);
    v128.store(out + bin * 16, f32x4.mul(madd(real, real, f32x4.mul(imaginary, imaginary)), quarter));
    real = f32x4.sub(evenRe, turnedRe);
    imaginary = f32x4.sub(evenIm, turnedIm);
    v128.store(out + (count - bin) * 16, f32x4.mul(madd(real, real, f32x4.mul(imaginary, imaginary)), quarter));
  }
}

/**
 * Gives the address of [frequency][frame] powers for four frames of `size` samples, each `hop` after the last. `size` is
 * a multiple of 4 with no factors but 2 and 5. `plan` is laid out by `planSpectra` in src/audio/kernels.ts.
 */
export function powerSpectra(samples: usize, size: usize, hop: usize, plan: usize): usize {
  const twiddles = plan + size * 4;
  const bytes = (size / 2) * POINT;
  let from = twiddles + size * 8;
  let to = from + bytes;
  for (let at: usize = 0; at < size * 4; at += 16) {
    const window = v128.load(plan + at);
    const first = f32x4.mul(v128.load(samples + at), window);
    const second = f32x4.mul(v128.load(samples + at + hop * 4), window);
    const third = f32x4.mul(v128.load(samples + at + hop * 8), window);
    const fourth = f32x4.mul(v128.load(samples + at + hop * 12), window);
    inline.always(storeTransposed(from + at * 4, 16, first, second, third, fourth));
  }
  for (let step = POINT; step < bytes; ) {
    const left = bytes / step;
    const radix: usize = left % 5 === 0 ? 5 : left % 4 === 0 ? 4 : 2;
    if (radix === 5) radix5(from, to, bytes, step, twiddles);
    else if (radix === 4) radix4(from, to, bytes, step, twiddles);
    else radix2(from, to, bytes);
    step *= radix;
    const result = to;
    to = from;
    from = result;
  }
  separate(from, size / 2, twiddles, to);
  return to;
}
