import { type Buffers, LEAST_BYTES } from './buffers.ts';
import { Growing } from './growing.ts';

/** Temporary memory, which is needed only from the first step that binds it to the last. It is not cleared. */
export class Scratch {
  bytes: number;

  constructor(bytes: number) {
    this.bytes = bytes;
  }
}

/** What a step can bind. A holder's buffer may change from run to run. */
export type Binding = GPUBuffer | Scratch | { readonly buffer: GPUBuffer };

/** A scratch reuses a buffer only if their sizes are within this factor, so that large buffers stay free for large uses. */
const MOST_SLACK = 5;

/**
 * Gives each scratch a buffer. Scratches that are not needed at the same time share one, so a deep network needs no
 * more than a shallow one. All programs use the same pool, since each run is submitted before the next begins. `uses`
 * lists what each step binds, in order.
 */
export function placeScratch(uses: readonly (readonly Binding[])[], buffers: Buffers): (binding: Binding) => GPUBuffer {
  const pool = buffers.storeOf(buffers, createPool);
  const lastUse = new Map(uses.flatMap((bindings, step) => bindings.map((binding) => [binding, step] as const)));
  const busyUntil = new Map<Growing, number>();
  const placed = new Map<Binding, Growing>();

  for (const [step, bindings] of uses.entries()) {
    for (const binding of bindings) {
      if (!(binding instanceof Scratch) || placed.has(binding)) continue;
      const bytes = Math.max(LEAST_BYTES, binding.bytes);
      const isNear = ({ size }: GPUBuffer): boolean => size <= MOST_SLACK * bytes && bytes <= MOST_SLACK * size;
      const free = pool.filter((place) => (busyUntil.get(place) ?? -1) < step && isNear(place.buffer));
      free.sort((a, b) => a.buffer.size - b.buffer.size);
      const place = free.find(({ buffer }) => buffer.size >= bytes) ?? free.at(-1) ?? new Growing(buffers, LEAST_BYTES);
      if (free.length === 0) pool.push(place);
      place.reserve(bytes);
      busyUntil.set(place, lastUse.get(binding) ?? step);
      placed.set(binding, place);
    }
  }
  return (binding) => {
    const holder = placed.get(binding) ?? binding;
    return 'buffer' in holder ? holder.buffer : (holder as GPUBuffer);
  };
}

const createPool = (): Growing[] => [];
