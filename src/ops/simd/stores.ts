import { levelsOf } from '../blocks.ts';
import type { Memory, SlotCache } from '../ops.ts';
import type { Convolution, Linear } from '../weights.ts';
import { DOTS } from './dot.ts';
import { PANEL_COLUMNS, roundUp, TILE_COLUMNS } from './kernels.ts';
import type { Machine } from './machine.ts';

/** Weights are packed through a small workspace, so that the largest layer is never in memory twice. */
const STAGED_OUTPUTS = 1024;

/** A layer in the kernels' layout. `terms` is as `linear` in wasm/linear.ts takes it. */
export interface PackedLinear {
  weights: number;
  terms: number;
}

/** A `Memory` in the kernels' layout, and how many keys it holds now. */
export interface PackedMemory {
  address: number;
  keys: number;
}

function remembered<Key extends object, Value>(create: (key: Key) => Value): (key: Key) => Value {
  const values = new WeakMap<Key, Value>();
  return (key) => {
    const value = values.get(key) ?? create(key);
    values.set(key, value);
    return value;
  };
}

function packLinear(machine: Machine, layer: Linear): PackedLinear {
  const { outputs, inputs, scales, bias } = layer;
  const { heap } = machine;
  const columns = roundUp(outputs, TILE_COLUMNS);
  const weights = heap.allocate(columns * inputs);
  const terms = heap.allocate(3 * columns * 4);
  const floats = heap.floatsAt(terms, 3 * columns).fill(0);
  floats.set(scales, columns);
  floats.set(bias ?? [], 2 * columns);

  const staged = heap.workspace(STAGED_OUTPUTS * inputs);
  for (let first = 0; first < outputs; first += STAGED_OUTPUTS) {
    const count = Math.min(STAGED_OUTPUTS, outputs - first);
    const panels = roundUp(count, TILE_COLUMNS) / PANEL_COLUMNS;
    const dot = DOTS.indexOf(machine.dot);
    heap.bytes.set(levelsOf(layer, first, count), staged);
    machine.run('packWeights', panels, [dot, staged, count, inputs, weights + first * inputs, terms + first * 4]);
  }
  return { weights, terms };
}

/** Panels of [tap][input][column]. */
function packConvolution({ heap }: Machine, { outputs, inputs, kernel, weight }: Convolution): number {
  const depth = kernel * inputs;
  const length = roundUp(outputs, TILE_COLUMNS) * depth;
  const address = heap.allocate(length * 4);
  const packed = heap.floatsAt(address, length).fill(0);
  for (let output = 0; output < outputs; output++) {
    const lane = output % PANEL_COLUMNS;
    const start = (output - lane) * depth + lane;
    for (let tap = 0; tap < kernel; tap++) {
      for (let input = 0; input < inputs; input++) {
        packed[start + (tap * inputs + input) * PANEL_COLUMNS] = weight[output * depth + input * kernel + tap];
      }
    }
  }
  return address;
}

/** What a back end's programs share. Each gives the address of its argument's one copy in the kernels' memory. */
export interface Stores {
  linear(layer: Linear): PackedLinear;
  convolution(layer: Convolution): number;
  /** Padded with zeros to whole tiles. */
  floats(values: Float32Array): number;
  cache(cache: SlotCache): number;
  memory(memory: Memory): PackedMemory;
}

export function createStores(machine: Machine): Stores {
  const { heap, kernels } = machine;
  return {
    linear: remembered((layer) => packLinear(machine, layer)),
    convolution: remembered((layer) => packConvolution(machine, layer)),
    floats: remembered((values) => heap.copyOf(values, roundUp(values.length, TILE_COLUMNS))),
    cache: remembered(({ slots, width }) => heap.allocate(slots * width * 4)),
    memory: remembered(({ maxKeys, width, heads }) => ({
      address: heap.allocate(heads * kernels.headBytes(maxKeys, width / heads)),
      keys: 0,
    })),
  };
}
