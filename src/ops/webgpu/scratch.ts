/** Room that matters only from the first step that binds it to the last. It starts with any content. */
export class Scratch {
  readonly bytes: number;

  constructor(bytes: number) {
    this.bytes = bytes;
  }
}

/** What a step can bind. */
export type Binding = GPUBuffer | Scratch;

/**
 * Gives each scratch a buffer, shared among those whose lives do not overlap, so a deep network needs no more than a
 * shallow one. `uses` lists what each step binds, in order.
 */
export function placeScratch(
  uses: readonly (readonly Binding[])[],
  create: (bytes: number) => GPUBuffer,
): (binding: Binding) => GPUBuffer {
  const lastUse = new Map(uses.flatMap((bindings, step) => bindings.map((binding) => [binding, step] as const)));
  const places: { buffer: GPUBuffer; busyUntil: number }[] = [];
  const placed = new Map<Binding, GPUBuffer>();

  for (const [step, bindings] of uses.entries()) {
    for (const binding of bindings) {
      if (!(binding instanceof Scratch) || placed.has(binding)) continue;
      const free = places.filter(({ buffer, busyUntil }) => busyUntil < step && buffer.size >= binding.bytes);
      let place = free.sort((a, b) => a.buffer.size - b.buffer.size).at(0);
      if (!place) {
        place = { buffer: create(binding.bytes), busyUntil: step };
        places.push(place);
      }
      place.busyUntil = lastUse.get(binding) ?? step;
      placed.set(binding, place.buffer);
    }
  }
  return (binding) => placed.get(binding) ?? (binding as GPUBuffer);
}
