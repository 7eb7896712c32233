import { framesIn } from '../merging.ts';
import { BAND_QUERIES, type Band, type Bands, type EncoderOps, MAX_MERGED_FRAMES, type Tail } from '../ops.ts';
import { quantize } from '../quantize.ts';
import type { Convolution, Matrix } from '../weights.ts';
import { headWidthOf, SimdOps } from './base-ops.ts';
import { joinRows, joinWork } from './join-rows.ts';
import { PANEL_COLUMNS, roundUp, VECTOR_BYTES } from './kernels.ts';
import { tapsFirst } from './panels.ts';
import { type Tensor, tensorOf } from './plan.ts';

const CONVOLVED_ROWS_A_TASK = 32;
/** A convolution of fewer terms stays in floats. Whisper's first is small, and takes differences of its inputs. */
const FEWEST_ROUNDED_TERMS = 512;
const QUERIES_A_TASK = 2 * BAND_QUERIES;
/** How wasm/bands.ts is told of a head with no band. */
const DENSE: Band = { side: 0, pool: 0 };

/** The first row of the tail's table that follows `x`. */
function firstTailRow(x: Tensor, { table, keyBias }: Tail<Tensor>): number {
  return table.rows - (keyBias.rows - x.rows);
}

export class SimdEncoderOps extends SimdOps implements EncoderOps<Tensor> {
  convolveGelu(x: Tensor, layer: Convolution, stride: number): Tensor {
    const { machine, stores } = this;
    const { inputs, outputs, kernel } = layer;
    const patches = this.#patches(x, kernel, stride);
    if (patches.width >= FEWEST_ROUNDED_TERMS && patches.width % VECTOR_BYTES === 0) {
      const rounded = quantize(tapsFirst(layer.weight, inputs, kernel).data, patches.width);
      return this.linear(patches, { ...rounded, bias: layer.bias }, { activation: 'gelu' });
    }

    const [weights, bias] = [stores.convolution(layer), stores.floats(layer.bias)];
    const columns = roundUp(outputs, PANEL_COLUMNS);
    const out = tensorOf(patches.maxRows, outputs, columns);
    this.plan.add([patches, out], () => {
      out.rows = patches.rows;
      // biome-ignore format: grouped as rows, weights and output
      machine.runLast('convolveGelu', Math.ceil(out.rows / CONVOLVED_ROWS_A_TASK), [
        patches.address, patches.stride, out.rows, CONVOLVED_ROWS_A_TASK, patches.width,
        weights, bias, columns, out.address,
      ]);
    });
    return out;
  }

  /** The rows under each place of a convolution. They lie end to end in a zero-padded copy of `x`, and so overlap. */
  #patches(x: Tensor, kernel: number, stride: number): Tensor {
    const margin = ((kernel - 1) / 2) * x.width;
    const out = tensorOf(Math.ceil(x.maxRows / stride) + kernel, kernel * x.width, stride * x.width);
    this.plan.add([x, out], () => {
      const { heap } = this.machine;
      const start = out.address + margin * 4;
      heap.floatsAt(out.address, margin).fill(0);
      this.copyRows(x, start);
      heap.floatsAt(start + x.rows * x.width * 4, margin).fill(0);
      out.rows = Math.ceil(x.rows / stride);
    });
    return out;
  }

  addPositions(x: Tensor, { data, width }: Matrix): Tensor {
    const positions = this.stores.floats(data);
    const out = tensorOf(x.maxRows, width);
    this.plan.add([x, out], () => {
      out.rows = x.rows;
      this.copyRows(x, out.address, positions);
    });
    return out;
  }

  attend(qkv: Tensor, heads: number, tail?: Tail<Tensor>, bands?: Bands): Tensor {
    const { machine } = this;
    const width = qkv.width / 3;
    const keyRows = tail?.keyBias ?? qkv;
    const headWidth = headWidthOf(width, heads, keyRows.maxRows);
    const table = tail ? this.stores.floats(tail.table.data) : 0;
    const [dense, banded] = [[], bands ?? []].map((own) => this.#listed(own, heads, keyRows.maxRows, headWidth));
    const memory = tensorOf(1, Math.max(dense.bytes, banded.bytes) / 4);
    const out = tensorOf(qkv.maxRows, width);

    this.plan.add([qkv, keyRows, memory, out], ({ shortcuts }) => {
      const { listed } = shortcuts ? banded : dense;
      const { address, stride, rows } = qkv;
      const appended = tail ? table + firstTailRow(qkv, tail) * tail.table.width * 4 : 0;
      out.rows = rows;
      // biome-ignore format: grouped as keys and memory
      machine.run('packBands', 3 * heads, [
        address, stride, rows, appended, keyRows.rows, tail?.keyBias.address ?? 0,
        heads, headWidth, listed, memory.address,
      ]);
      // biome-ignore format: grouped as queries, memory and output
      machine.runLast('attendBands', heads * Math.ceil(rows / QUERIES_A_TASK), [
        address, stride, rows, QUERIES_A_TASK,
        memory.address, keyRows.rows, heads, headWidth, listed, out.address,
      ]);
    });
    return out;
  }

  /** The heads' bands as wasm/bands.ts takes them, and the size of their memory. */
  #listed(bands: Bands, heads: number, maxKeys: number, headWidth: number): { listed: number; bytes: number } {
    const { heap, kernels } = this.machine;
    const listed = heap.allocate(8 * heads);
    let bytes = 0;
    for (let head = 0; head < heads; head++) {
      const { side, pool } = bands[head] ?? DENSE;
      heap.words.set([side, pool], listed / 4 + 2 * head);
      bytes += kernels.bandBytes(maxKeys, headWidth, pool);
    }
    return { listed, bytes };
  }

  mergeAlike(x: Tensor, keyBias: Tensor, limit: number): { x: Tensor; keyBias: Tensor } {
    const { heap } = this.machine;
    const work = joinWork(x);
    const out = { x: tensorOf(x.maxRows, x.width), keyBias: tensorOf(keyBias.maxRows, 1) };
    this.plan.add([x, keyBias, ...work, out.x, out.keyBias], ({ shortcuts }) => {
      const biases = heap.floatsAt(keyBias.address, keyBias.rows);
      if (!shortcuts) {
        [out.x.rows, out.keyBias.rows] = [x.rows, keyBias.rows];
        heap.floats.set(biases, out.keyBias.address / 4);
        return this.copyRows(x, out.x.address);
      }
      const sizes = Array.from(biases.subarray(0, x.rows), framesIn);
      const runs = joinRows(this.machine, x, { sizes, limit, most: MAX_MERGED_FRAMES }, work, out.x);
      const merged = [...runs.map(({ frames }) => Math.log(frames)), ...biases.subarray(x.rows)];
      heap.floats.set(merged, out.keyBias.address / 4);
      out.keyBias.rows = merged.length;
    });
    return out;
  }

  pairAlike(x: Tensor, limit: number): { x: Tensor; pairOf: Tensor } {
    const work = joinWork(x);
    const out = { x: tensorOf(x.maxRows, x.width), pairOf: tensorOf(x.maxRows, 1) };
    this.plan.add([x, ...work, out.x, out.pairOf], ({ shortcuts, unpaired }) => {
      const { words } = this.machine.heap;
      const first = out.pairOf.address / 4;
      out.pairOf.rows = x.rows;
      if (shortcuts && !unpaired) {
        const sizes = new Array<number>(x.rows).fill(1);
        joinRows(this.machine, x, { sizes, limit, most: 2 }, work, out.x).forEach((run, pair) => {
          words.fill(pair, first + run.first, first + run.first + run.frames);
        });
      } else {
        out.x.rows = x.rows;
        this.copyRows(x, out.x.address);
        for (let row = 0; row < x.rows; row++) words[first + row] = row;
      }
    });
    return out;
  }

  addPaired(x: Tensor, changes: Tensor, pairOf: Tensor): Tensor {
    const out = tensorOf(x.maxRows, x.width);
    this.plan.add([x, changes, pairOf, out], () => {
      out.rows = x.rows;
      this.copyRows(changes, out.address, x.address, pairOf);
    });
    return out;
  }

  appendTail(x: Tensor, tail: Tail<Tensor>): Tensor {
    const out = tensorOf(tail.keyBias.maxRows, x.width);
    this.plan.add([x, tail.keyBias, out], () => {
      const { heap } = this.machine;
      out.rows = tail.keyBias.rows;
      this.copyRows(x, out.address);
      const appended = tail.table.data.subarray(firstTailRow(x, tail) * x.width);
      heap.floats.set(appended, (out.address + x.rows * out.stride) / 4);
    });
    return out;
  }
}
