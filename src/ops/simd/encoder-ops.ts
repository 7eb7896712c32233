import type { EncoderOps, Tail } from '../ops.ts';
import type { Convolution, Matrix } from '../weights.ts';
import { headWidthOf, SimdOps } from './base-ops.ts';
import { roundUp, TILE_COLUMNS } from './kernels.ts';
import { type Tensor, tensorOf } from './plan.ts';

const CONVOLVED_ROWS_A_TASK = 32;

/** The first row of the tail's table that follows `x`. */
function firstTailRow(x: Tensor, { table, keyBias }: Tail<Tensor>): number {
  return table.rows - (keyBias.rows - x.rows);
}

export class SimdEncoderOps extends SimdOps implements EncoderOps<Tensor> {
  convolveGelu(x: Tensor, layer: Convolution, stride: number): Tensor {
    const { machine, stores } = this;
    const { inputs, outputs, kernel } = layer;
    const [weights, bias] = [stores.convolution(layer), stores.floats(layer.bias)];
    const columns = roundUp(outputs, TILE_COLUMNS);
    const margin = (kernel - 1) / 2;
    const padded = tensorOf(x.maxRows + 2 * margin, inputs);
    const out = tensorOf(Math.ceil(x.maxRows / stride), outputs, columns);

    this.plan.add([x, padded, out], () => {
      const { heap } = machine;
      const start = padded.address + margin * padded.stride;
      heap.floatsAt(padded.address, margin * inputs).fill(0);
      heap.copyRows(x.address, x.stride, start, padded.stride, x.rows, inputs);
      heap.floatsAt(start + x.rows * padded.stride, margin * inputs).fill(0);
      out.rows = Math.ceil(x.rows / stride);
      // biome-ignore format: grouped as rows, weights and output
      machine.run('convolveGelu', Math.ceil(out.rows / CONVOLVED_ROWS_A_TASK), [
        padded.address, stride * padded.stride, out.rows, CONVOLVED_ROWS_A_TASK, kernel * inputs,
        weights, bias, columns, out.address,
      ]);
    });
    return out;
  }

  addPositions(x: Tensor, { data, width }: Matrix): Tensor {
    const out = tensorOf(x.maxRows, width);
    this.plan.add([x, out], () => {
      const { heap } = this.machine;
      out.rows = x.rows;
      const sums = heap.floatsAt(out.address, x.rows * width);
      heap.copyRows(x.address, x.stride, out.address, out.stride, x.rows, width);
      for (let index = 0; index < sums.length; index++) sums[index] += data[index];
    });
    return out;
  }

  attend(qkv: Tensor, heads: number, tail?: Tail<Tensor>): Tensor {
    const { machine } = this;
    const width = qkv.width / 3;
    const keyRows = tail?.keyBias ?? qkv;
    const headWidth = headWidthOf(width, heads, keyRows.maxRows);
    const table = tail ? this.stores.floats(tail.table.data) : 0;
    const memory = tensorOf(heads, machine.kernels.headBytes(keyRows.maxRows, headWidth) / 4);
    const out = tensorOf(qkv.maxRows, width);

    this.plan.add([qkv, keyRows, memory, out], () => {
      const appended = tail ? table + firstTailRow(qkv, tail) * tail.table.width * 4 : 0;
      // biome-ignore format: grouped as keys and memory
      machine.run('packMemory', heads, [
        qkv.address + width * 4, qkv.stride, qkv.rows, appended, keyRows.rows, tail?.keyBias.address ?? 0,
        heads, headWidth, memory.address,
      ]);
      this.attendPacked(qkv, memory.address, keyRows.rows, heads, out);
    });
    return out;
  }

  appendTail(x: Tensor, tail: Tail<Tensor>): Tensor {
    const out = tensorOf(tail.keyBias.maxRows, x.width);
    this.plan.add([x, tail.keyBias, out], () => {
      const { heap } = this.machine;
      out.rows = tail.keyBias.rows;
      heap.copyRows(x.address, x.stride, out.address, out.stride, x.rows, x.width);
      const appended = tail.table.data.subarray(firstTailRow(x, tail) * x.width);
      heap.floats.set(appended, (out.address + x.rows * out.stride) / 4);
    });
    return out;
  }
}
