// Gives each head of a layer the band with the best balance of work and error.
import { WINDOW_FRAMES } from '../../audio/types.ts';
import { levelsOf } from '../../ops/blocks.ts';
import { BAND_KEYS, type Band, type Bands } from '../../ops/ops.ts';
import { rowOf } from '../../ops/reference/matrices.ts';
import type { SimdBackend } from '../../ops/simd/backend.ts';
import type { Linear, Matrix } from '../../ops/weights.ts';

const CANDIDATES: Band[] = [
  { side: 0, pools: [4, 2] },
  { side: 16, pools: [32, 16, 8, 4, 2] },
  { side: 48, pools: [32, 16, 8, 4] },
  { side: 112, pools: [32, 8] },
].flatMap(({ side, pools }) => pools.map((pool) => ({ side, pool })));
/** A near key takes this much longer than a far one, because its block is smaller. */
const NEAR_WORK = 1.2;
/** How much work a head may add, as a share of dense attention's, to remove one unit of error. */
const WORK_FOR_ERROR = 7000;
/** Errors are summed over every few rows. */
const ROW_STEP = 3;

/** What a layer's attention was given in one window, and the residual stream after that layer. */
export interface Observation {
  qkv: Matrix;
  keyBias: Matrix;
  stream: Matrix;
}

/** As a share of dense attention's, on a full window. */
export const workOf = (band: Band | null): number =>
  band ? (NEAR_WORK * (2 * band.side + BAND_KEYS)) / WINDOW_FRAMES + 1 / band.pool : 1;

/** For each input of a layer, the sum of the squares of its weights. */
function squaredGains(layer: Linear): Float64Array {
  const { inputs, scales, inputScales } = layer;
  const [levels, gains] = [levelsOf(layer), new Float64Array(inputs)];
  for (let at = 0; at < levels.length; at++) gains[at % inputs] += (levels[at] * scales[Math.floor(at / inputs)]) ** 2;
  return gains.map((gain, input) => gain * (inputScales?.[input] ?? 1) ** 2);
}

/** Each head's squared error after the output projection, as a share of the stream's power in the same row. */
function errorsOf(actual: Matrix, exact: Matrix, stream: Matrix, gains: Float64Array, heads: number): Float64Array {
  const { rows, width } = exact;
  const errors = new Float64Array(heads);
  for (let row = 0; row < rows; row += ROW_STEP) {
    const weight = ROW_STEP / rows / rowOf(stream, row).reduce((sum, value) => sum + value * value, Number.EPSILON);
    for (let at = 0, cell = row * width; at < width; at++, cell++) {
      errors[Math.floor((at * heads) / width)] += weight * gains[at] * (actual.data[cell] - exact.data[cell]) ** 2;
    }
  }
  return errors;
}

/** `out` is the layer's output projection. */
export async function chooseBands(
  backend: SimdBackend,
  heads: number,
  out: Linear,
  observations: readonly Observation[],
): Promise<Bands> {
  const gains = squaredGains(out);
  const table = { rows: 0, width: 2 * out.inputs, data: new Float32Array() };
  const compile = (band: Band | null) =>
    backend.compileEncoder((ops) => {
      const input = (name: string, width: number) => ops.input(name, { maxRows: WINDOW_FRAMES, width });
      const tail = { table, keyBias: input('keyBias', 1) };
      return { mixed: ops.attend(input('qkv', 3 * out.inputs), heads, tail, new Array(heads).fill(band)) };
    });
  const [dense, ...banded] = await Promise.all([null, ...CANDIDATES].map(compile));
  const prices = CANDIDATES.map((band) => new Float64Array(heads).fill(workOf(band)));
  for (const { qkv, keyBias, stream } of observations) {
    const feeds = { inputs: { qkv, keyBias }, shortcuts: true };
    const exact = (await dense.run(feeds)).mixed;
    for (const [index, program] of banded.entries()) {
      const errors = errorsOf((await program.run(feeds)).mixed, exact, stream, gains, heads);
      for (const [head, error] of errors.entries())
        prices[index][head] += (WORK_FOR_ERROR * error) / observations.length;
    }
  }
  return Array.from({ length: heads }, (_, head) => {
    const own = prices.map((ofHeads) => ofHeads[head]);
    const least = Math.min(...own);
    return least < workOf(null) ? CANDIDATES[own.indexOf(least)] : null;
  });
}
