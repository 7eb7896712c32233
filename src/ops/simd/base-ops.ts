import { SottoError } from '../../errors.ts';
import { ACTIVATIONS, type Feeds, type LinearOptions, MAX_PASS_ROWS, type Ops, type WeightedResidual } from '../ops.ts';
import { type Linear, type Matrix, NORM_EPSILON, type Norm } from '../weights.ts';
import { MAX_BLOCK, MAX_KEYS, PANEL_COLUMNS, roundUp, TILE_ROWS } from './kernels.ts';
import type { Machine } from './machine.ts';
import { Plan, type Tensor, tensorOf } from './plan.ts';
import type { Stores } from './stores.ts';

/** Fewer rows do not repay reading the weights, and more do not stay in the nearest cache. */
const [FEWEST_ROWS_A_TASK, MOST_ROWS_A_TASK] = [16, 32];
const FEWEST_COLUMNS_A_TASK = 32;
/** For kernels that do little with a row. */
const LIGHT_ROWS_A_TASK = 32;
const QUERIES_A_TASK = 16;
/** Enough that threads finish together, and few enough that claiming them costs little. */
const TASKS_A_THREAD = 8;

/** Smaller blocks round more finely. A decoder pass waits mostly for memory, so there they cost little. */
const blockFor = ({ maxRows }: Tensor): number => (maxRows <= MAX_PASS_ROWS ? MAX_BLOCK / 2 : MAX_BLOCK);

/** Cuts a layer's result into tasks: by rows where there are enough, since threads that share rows each round them. */
function tasksFor(
  rows: number,
  columns: number,
  threads: number,
): { taskRows: number; taskColumns: number; tasks: number } {
  const wanted = TASKS_A_THREAD * threads;
  const share = roundUp(rows / wanted, TILE_ROWS);
  const taskRows =
    rows <= MOST_ROWS_A_TASK ? MOST_ROWS_A_TASK : Math.min(MOST_ROWS_A_TASK, Math.max(FEWEST_ROWS_A_TASK, share));
  const tasksDown = Math.ceil(rows / taskRows);
  const taskColumns = roundUp(columns / Math.max(1, Math.round(wanted / tasksDown)), FEWEST_COLUMNS_A_TASK);
  return { taskRows, taskColumns, tasks: tasksDown * Math.ceil(columns / taskColumns) };
}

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
    const columns = roundUp(layer.outputs, PANEL_COLUMNS);
    const { weights, bias, block } = stores.linear(layer, blockFor(x));
    const [gain, normBias, inputScales] = [norm?.gain, norm?.bias, layer.inputScales].map((v) =>
      v ? stores.floats(v) : 0,
    );
    const out = tensorOf(x.maxRows, layer.outputs, columns);

    this.plan.add([x, residual, out], () => {
      out.rows = x.rows;
      const job = machine.nextLayer(x.rows <= MOST_ROWS_A_TASK ? 'short' : 'long');
      const { tasks, taskRows, taskColumns } = tasksFor(x.rows, columns, machine.threads);
      // biome-ignore format: grouped as rows, steps before, weights, and steps after
      machine.runLast('linear', tasks, [
        job, x.address, x.stride, x.rows, taskRows, layer.inputs, block,
        gain, normBias, NORM_EPSILON, inputScales,
        weights, bias, columns, taskColumns,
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
      this.machine.run('layerNorm', Math.ceil(x.rows / LIGHT_ROWS_A_TASK), [
        x.address, x.stride, x.rows, LIGHT_ROWS_A_TASK, x.width, gain, bias, NORM_EPSILON,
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

  /** Within a step: lays the rows of `x`, or those that `picks` lists, end to end at `address`, plus those at `added`. */
  protected copyRows(x: Tensor, address: number, added = 0, picks?: Tensor): void {
    const [bytes, { rows }] = [x.width * 4, picks ?? x];
    // biome-ignore format: grouped as input and output
    this.machine.run('copyRows', Math.ceil(rows / LIGHT_ROWS_A_TASK), [
      x.address, x.stride, rows, LIGHT_ROWS_A_TASK, bytes, picks?.address ?? 0, added,
      address, bytes,
    ]);
  }

  /** Within a step: attends from the first columns of `queries` to a packed memory. See wasm/attention.ts for `ranges`. */
  protected attendPacked(queries: Tensor, memory: number, keys: number, heads: number, out: Tensor, ranges = 0): void {
    const { address, stride, rows } = queries;
    out.rows = rows;
    // biome-ignore format: grouped as queries, memory and output
    this.machine.run('attendMemory', heads * Math.ceil(rows / QUERIES_A_TASK), [
      address, stride, rows, QUERIES_A_TASK,
      memory, keys, heads, out.width / heads, out.address, ranges,
    ]);
  }
}
