import { type DecoderState, decode } from '../networks/whisper.ts';
import type { LanesOf, Memory, SlotCache } from '../ops/ops.ts';
import { Batcher } from './batcher.ts';
import { mostLanes } from './footprint.ts';
import { compileLane, type Lane, type ModelParts } from './lane.ts';

/** Several lanes, and the decoder that runs their passes together. */
export interface Batch {
  lanes: Lane[];
  batcher: Batcher;
}

/** The most windows in a batch. */
export function batchSizeFor({ backend, weights: { dimensions } }: Pick<ModelParts, 'backend' | 'weights'>): number {
  return backend.queuesPasses ? mostLanes(dimensions) : 1;
}

const storesOf = ({ caches, memories, queries }: DecoderState): (SlotCache | Memory | undefined)[] => [
  ...caches,
  ...memories,
  ...queries,
];

/** Adds lanes beside `first`. */
export async function compileBatch(parts: ModelParts, first: Lane): Promise<Batch> {
  const { backend, weights, banned } = parts;
  const others = await Promise.all(Array.from({ length: batchSizeFor(parts) - 1 }, () => compileLane(parts)));
  const lanes = [first, ...others];
  const lanesOf: LanesOf = (store) => {
    const index = storesOf(first.state).indexOf(store);
    return lanes.map(({ state }) => storesOf(state)[index] as typeof store);
  };
  const program = await backend.compile(
    (ops) => ({ choices: ops.select(decode(ops, weights, first.state), banned) }),
    lanesOf,
  );
  return { lanes, batcher: new Batcher(program, lanes.length) };
}
