import type { Matrix } from '../ops/weights.ts';

/** The positions that every released Whisper encoder has. A compact pack leaves them out. */
export function sinusoids(rows: number, width: number): Matrix {
  const half = width / 2;
  const data = new Float32Array(rows * width);
  for (let column = 0; column < half; column++) {
    const angle = 10_000 ** (-column / (half - 1));
    const [turnSine, turnCosine] = [Math.sin(angle), Math.cos(angle)];
    for (let row = 0, sine = 0, cosine = 1; row < rows; row++) {
      data[row * width + column] = sine;
      data[row * width + half + column] = cosine;
      [sine, cosine] = [sine * turnCosine + cosine * turnSine, cosine * turnCosine - sine * turnSine];
    }
  }
  return { rows, width, data };
}
