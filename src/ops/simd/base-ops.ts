import { SottoError } from '../../errors.ts';
import { ACTIVATIONS, type Feeds, type LinearOptions, type Ops, type WeightedResidual } from '../ops.ts';
import { type Linear, type Matrix, NORM_EPSILON, type Norm } from '../weights.ts';
import { DOTS } from './dot.ts';
import { MAX_KEYS, roundUp, TILE_COLUMNS } from './kernels.ts';
import type { Machine } from './machine.ts';
import { Plan, type Tensor, tensorOf } from './plan.ts';
import type { Stores } from './stores.ts';

const QUANTIZED_ROWS_A_TASK = 8;
const MULTIPLIED_ROWS_A_TASK = 64;
const MOST_COLUMNS_A_TASK = 256;
const QUERIES_A_TASK = 16;
/** Enough that threads finish together, and few enough that claiming them costs little. */
const TASKS_A_THREAD = 4;

/** The width of one head, if the attention kernels can take it. */
export function headWidthOf(width: number, heads: number, maxKeys = 0): number {
  const headWidth = width / heads;
  if (headWidth % 8 === 0 && maxKeys <= MAX_KEYS) return headWidth;
  const limits = `heads whose width is a multiple of 8, and at most ${MAX_KEYS} keys`;
  throw new SottoError('backend-failed', `The CPU kernels need ${limits}. Choose another model.`);
}

/** Records the ops that the encoder and the decoder share as steps of a plan. */
export class SimdOps implements Ops<Tensor> {
  readonly plan = new Plan();
  protected readonly machine: Machine;
  protected readonly stores: Stores;

  constructor(machine: Machine, stores: Stores) {
    this.machine = machine;
    this.stores = stores;
  }

  input(name: string, { maxRows, width }: { maxRows: number; width: number }): Tensor {
    return this.fed(maxRows, width, ({ inputs }) => {
      const matrix = inputs?.[name];
      if (matrix && 'data' in matrix) return matrix;
      throw new SottoError('internal', `A program was run without the matrix "${name}".`);
    });
  }

  linear(x: Tensor, layer: Linear, { norm, activation, residual }: LinearOptions<Tensor> = {}): Tensor {
    const { machine, stores } = this;
    const depth = layer.inputs;
    const columns = roundUp(layer.outputs, TILE_COLUMNS);
    const dot = DOTS.indexOf(machine.dot);
    const { weights, terms } = stores.linear(layer);
    const [gain, bias, inputScales] = [norm?.gain, norm?.bias, layer.inputScales].map((v) =>
      v ? stores.floats(v) : 0,
    );
    const rounded = tensorOf(x.maxRows, depth / (machine.dot === 'widened' ? 2 : 4));
    const scales = tensorOf(x.maxRows, 1);
    const out = tensorOf(x.maxRows, layer.outputs, columns);

    this.plan.add([x, rounded, scales], () => {
      // biome-ignore format: grouped as input, steps, output
      machine.run('quantizeRows', Math.ceil(x.rows / QUANTIZED_ROWS_A_TASK), [
        dot, x.address, x.stride, x.rows, QUANTIZED_ROWS_A_TASK, depth,
        gain, bias, NORM_EPSILON, inputScales,
        rounded.address, rounded.stride, scales.address,
      ]);
      out.rows = x.rows;
    });
    this.plan.add([rounded, scales, residual, out], () => {
      const tasksDown = Math.ceil(out.rows / MULTIPLIED_ROWS_A_TASK);
      const evenShare = (columns * tasksDown) / (TASKS_A_THREAD * machine.threads);
      const taskColumns = Math.min(MOST_COLUMNS_A_TASK, roundUp(evenShare, TILE_COLUMNS));
      // biome-ignore format: grouped as rows, weights, steps and output
      machine.run('linear', tasksDown * Math.ceil(columns / taskColumns), [
        dot, rounded.address, rounded.stride, scales.address, out.rows, MULTIPLIED_ROWS_A_TASK, depth,
        weights, terms, columns, taskColumns,
        ACTIVATIONS.indexOf(activation), residual?.address ?? 0, residual?.stride ?? 0, out.address,
      ]);
    });
    return out;
  }

  layerNorm(x: Tensor, norm: Norm, added?: WeightedResidual<Tensor>): Tensor {
    const [gain, bias] = [this.stores.floats(norm.gain), this.stores.floats(norm.bias)];
    const { residual, weight = 0 } = added ?? {};
    const out = tensorOf(x.maxRows, x.width);
    this.plan.add([x, residual, out], () => {
      out.rows = x.rows;
      // biome-ignore format: grouped as input, residual and output
      this.machine.run('layerNorm', x.rows, [
        x.address, x.stride, x.width, gain, bias, NORM_EPSILON,
        residual?.address ?? 0, residual?.stride ?? 0, weight, out.address,
      ]);
    });
    return out;
  }

  /** A matrix that JavaScript supplies to each run. */
  protected fed(maxRows: number, width: number, supply: (feeds: Feeds) => Matrix): Tensor {
    const out = tensorOf(maxRows, width);
    this.plan.add([out], (feeds) => {
      const matrix = supply(feeds);
      if (matrix.rows > maxRows || matrix.width !== width) {
        const shapes = `${matrix.rows} × ${matrix.width} values, where it takes up to ${maxRows} × ${width}`;
        throw new SottoError('internal', `A program was given ${shapes}.`);
      }
      out.rows = matrix.rows;
      this.machine.heap.floats.set(matrix.data.subarray(0, matrix.rows * width), out.address / 4);
    });
    return out;
  }

  /** Within a step: attends from the first columns of `queries` to a packed memory. */
  protected attendPacked(queries: Tensor, memory: number, keys: number, heads: number, out: Tensor): void {
    const { address, stride, rows } = queries;
    out.rows = rows;
    // biome-ignore format: grouped as queries, memory and output
    this.machine.run('attendMemory', heads * Math.ceil(rows / QUERIES_A_TASK), [
      address, stride, rows, QUERIES_A_TASK,
      memory, keys, heads, out.width / heads, out.address,
    ]);
  }
}
