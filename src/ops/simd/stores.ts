import { levelsOf } from '../blocks.ts';
import type { Memory, SlotCache } from '../ops.ts';
import type { Convolution, Linear } from '../weights.ts';
import { PANEL_COLUMNS, roundUp } from './kernels.ts';
import type { Machine } from './machine.ts';
import { PagedCache } from './paged-cache.ts';
import { packFloats, tapsFirst } from './panels.ts';

/** Weights are packed through a small workspace, so that the largest layer is never in memory twice. */
const STAGED_OUTPUTS = 1024;

/** A layer in the kernels' layout. */
export interface PackedLinear {
  weights: number;
  bias: number;
  block: number;
}

/** A `Memory` in the kernels' layout, and how many keys it holds now. */
export interface PackedMemory {
  address: number;
  keys: number;
}

function remembered<Key extends object, Rest extends unknown[], Value>(
  create: (key: Key, ...rest: Rest) => Value,
): typeof create {
  const values = new WeakMap<Key, Value>();
  return (key, ...rest) => {
    const value = values.get(key) ?? create(key, ...rest);
    values.set(key, value);
    return value;
  };
}

function packLinear(machine: Machine, layer: Linear, block: number): PackedLinear {
  const { outputs, inputs, scales } = layer;
  const { heap } = machine;
  const columns = roundUp(outputs, PANEL_COLUMNS);
  const columnBytes = machine.kernels.panelBytes(inputs, block) / PANEL_COLUMNS;
  const weights = heap.allocate(columns * columnBytes);
  const bias = heap.copyOf(layer.bias ?? new Float32Array(), columns);

  const stagedScales = heap.workspace(STAGED_OUTPUTS * (4 + inputs));
  const stagedLevels = stagedScales + STAGED_OUTPUTS * 4;
  for (let first = 0; first < outputs; first += STAGED_OUTPUTS) {
    const count = Math.min(STAGED_OUTPUTS, outputs - first);
    heap.floats.set(scales.subarray(first, first + count), stagedScales / 4);
    heap.bytes.set(levelsOf(layer, first, count), stagedLevels);
    const panels = Math.ceil(count / PANEL_COLUMNS);
    machine.run('packWeights', panels, [
      stagedLevels,
      stagedScales,
      count,
      inputs,
      block,
      weights + first * columnBytes,
    ]);
  }
  return { weights, bias, block };
}

/** What a back end's programs share. Each gives the address of its argument's one copy in the kernels' memory. */
export interface Stores {
  /** The first call for a layer sets its `block`. */
  linear(layer: Linear, block: number): PackedLinear;
  convolution(layer: Convolution): number;
  /** Padded with zeros to whole panels. */
  floats(values: Float32Array): number;
  cache(cache: SlotCache): PagedCache;
  memory(memory: Memory): PackedMemory;
}

export function createStores(machine: Machine): Stores {
  const { heap, kernels } = machine;
  return {
    linear: remembered((layer, block) => packLinear(machine, layer, block)),
    convolution: remembered(({ weight, inputs, kernel }) => heap.copyOf(packFloats(tapsFirst(weight, inputs, kernel)))),
    floats: remembered((values) => heap.copyOf(values, roundUp(values.length, PANEL_COLUMNS))),
    cache: remembered((shape) => new PagedCache(heap, shape)),
    memory: remembered(({ maxKeys, width, heads }) => ({
      address: heap.allocate(heads * kernels.headBytes(maxKeys, width / heads)),
      keys: 0,
    })),
  };
}
