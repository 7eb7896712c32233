const COS_72 = Math.cos((2 * Math.PI) / 5);
const COS_144 = Math.cos((4 * Math.PI) / 5);
const SIN_72 = Math.sin((2 * Math.PI) / 5);
const SIN_144 = Math.sin((4 * Math.PI) / 5);

const SIZE = 400;
const TWIDDLES = new Float64Array(2 * SIZE).map((_, i) => {
  const angle = (-2 * Math.PI * (i >> 1)) / SIZE;
  return i & 1 ? Math.sin(angle) : Math.cos(angle);
});
const scratch = new Float64Array(2 * SIZE);

/** The Fourier transform of 400 complex values, real and imaginary parts interleaved, in place (Stockham, 4·4·5·5). */
export function fft400(values: Float64Array): void {
  radix4(values, scratch, 1);
  radix4(scratch, values, 4);
  radix5(values, scratch, 16);
  radix5(scratch, values, 80);
}

function storeRotated(to: Float64Array, at: number, re: number, im: number, twiddle: number): void {
  const cos = TWIDDLES[twiddle];
  const sin = TWIDDLES[twiddle + 1];
  to[at] = re * cos - im * sin;
  to[at + 1] = re * sin + im * cos;
}

function radix4(from: Float64Array, to: Float64Array, stride: number): void {
  const gap = SIZE / 2;
  const step = 2 * stride;
  for (let group = 0; group < gap; group += step) {
    for (let lane = 0; lane < step; lane += 2) {
      const i = group + lane;
      const o = 4 * group + lane;
      const evenSumRe = from[i] + from[i + 2 * gap];
      const evenSumIm = from[i + 1] + from[i + 2 * gap + 1];
      const evenDiffRe = from[i] - from[i + 2 * gap];
      const evenDiffIm = from[i + 1] - from[i + 2 * gap + 1];
      const oddSumRe = from[i + gap] + from[i + 3 * gap];
      const oddSumIm = from[i + gap + 1] + from[i + 3 * gap + 1];
      const oddDiffRe = from[i + gap] - from[i + 3 * gap];
      const oddDiffIm = from[i + gap + 1] - from[i + 3 * gap + 1];
      to[o] = evenSumRe + oddSumRe;
      to[o + 1] = evenSumIm + oddSumIm;
      storeRotated(to, o + step, evenDiffRe + oddDiffIm, evenDiffIm - oddDiffRe, group);
      storeRotated(to, o + 2 * step, evenSumRe - oddSumRe, evenSumIm - oddSumIm, 2 * group);
      storeRotated(to, o + 3 * step, evenDiffRe - oddDiffIm, evenDiffIm + oddDiffRe, 3 * group);
    }
  }
}

function radix5(from: Float64Array, to: Float64Array, stride: number): void {
  const gap = (2 * SIZE) / 5;
  const step = 2 * stride;
  for (let group = 0; group < gap; group += step) {
    for (let lane = 0; lane < step; lane += 2) {
      const i = group + lane;
      const o = 5 * group + lane;
      const outerSumRe = from[i + gap] + from[i + 4 * gap];
      const outerSumIm = from[i + gap + 1] + from[i + 4 * gap + 1];
      const outerDiffRe = from[i + gap] - from[i + 4 * gap];
      const outerDiffIm = from[i + gap + 1] - from[i + 4 * gap + 1];
      const innerSumRe = from[i + 2 * gap] + from[i + 3 * gap];
      const innerSumIm = from[i + 2 * gap + 1] + from[i + 3 * gap + 1];
      const innerDiffRe = from[i + 2 * gap] - from[i + 3 * gap];
      const innerDiffIm = from[i + 2 * gap + 1] - from[i + 3 * gap + 1];
      const cos1Re = from[i] + COS_72 * outerSumRe + COS_144 * innerSumRe;
      const cos1Im = from[i + 1] + COS_72 * outerSumIm + COS_144 * innerSumIm;
      const cos2Re = from[i] + COS_144 * outerSumRe + COS_72 * innerSumRe;
      const cos2Im = from[i + 1] + COS_144 * outerSumIm + COS_72 * innerSumIm;
      const sin1Re = SIN_72 * outerDiffRe + SIN_144 * innerDiffRe;
      const sin1Im = SIN_72 * outerDiffIm + SIN_144 * innerDiffIm;
      const sin2Re = SIN_144 * outerDiffRe - SIN_72 * innerDiffRe;
      const sin2Im = SIN_144 * outerDiffIm - SIN_72 * innerDiffIm;
      to[o] = from[i] + outerSumRe + innerSumRe;
      to[o + 1] = from[i + 1] + outerSumIm + innerSumIm;
      storeRotated(to, o + step, cos1Re + sin1Im, cos1Im - sin1Re, group);
      storeRotated(to, o + 2 * step, cos2Re + sin2Im, cos2Im - sin2Re, 2 * group);
      storeRotated(to, o + 3 * step, cos2Re - sin2Im, cos2Im + sin2Re, 3 * group);
      storeRotated(to, o + 4 * step, cos1Re - sin1Im, cos1Im + sin1Re, 4 * group);
    }
  }
}
