import type { Feeds } from '../ops.ts';
import type { Matrix } from '../weights.ts';
import type { Heap } from './heap.ts';
import { roundUp } from './kernels.ts';

const CACHE_LINE = 64;

/** A matrix in the workspace. Each run gives it an address and rows. */
export interface Tensor {
  readonly maxRows: number;
  /** Bytes from one row to the next. */
  readonly stride: number;
  width: number;
  rows: number;
  address: number;
}

/** A tensor whose rows have room for `columns` floats. */
export function tensorOf(maxRows: number, width: number, columns = width): Tensor {
  return { maxRows, stride: columns * 4, width, rows: 0, address: 0 };
}

interface Step {
  uses: Tensor[];
  run(feeds: Feeds): void;
}

/** A run of a program, which pauses after each step. */
export type Steps<Results> = Generator<void, Results>;

export interface FinishedPlan<Output extends string> {
  /** The bytes that its tensors need. */
  size: number;
  /** They lie at `ownBase`, or else in the workspace, and then no other program may use that until the run ends. */
  stepsOf(feeds: Feeds, ownBase?: number): Steps<Record<Output, Matrix>>;
}

const sizeOf = ({ maxRows, stride }: Tensor): number => roundUp(maxRows * stride, CACHE_LINE);

/** The steps of a program, in order. */
export class Plan {
  readonly #steps: Step[] = [];
  readonly #preparations: Step['run'][] = [];

  /** Adds work that comes before all steps, and so may allocate. */
  prepare(run: Step['run']): void {
    this.#preparations.push(run);
  }

  /** Adds a step, which must list every tensor that it reads or writes. */
  add(uses: (Tensor | undefined)[], run: Step['run']): void {
    this.#steps.push({ uses: uses.filter((tensor) => tensor !== undefined), run });
  }

  /** A run takes every step, and then copies out the results. */
  finish<Output extends string>(heap: Heap, outputs: Record<Output, Tensor>): FinishedPlan<Output> {
    const { offsets, size } = this.#layOut(Object.values(outputs));
    const [preparations, steps] = [this.#preparations, this.#steps];
    // A model that cannot fit fails now, and not at its first run.
    heap.workspace(size);
    function* stepsOf(feeds: Feeds, ownBase?: number): Steps<Record<Output, Matrix>> {
      for (const prepare of preparations) prepare(feeds);
      const base = ownBase ?? heap.workspace(size);
      for (const [tensor, offset] of offsets) tensor.address = base + offset;
      for (const step of steps) yield step.run(feeds);
      const results = {} as Record<Output, Matrix>;
      for (const name in outputs) {
        const { address, stride, rows, width } = outputs[name];
        results[name] = heap.read(address, stride, rows, width);
      }
      return results;
    }
    return { size, stepsOf };
  }

  /** Puts each tensor in the first gap among those still in use, so that every layer reuses the same memory. */
  #layOut(outputs: Tensor[]): { offsets: Map<Tensor, number>; size: number } {
    const lastUse = new Map(this.#steps.flatMap(({ uses }, index) => uses.map((tensor) => [tensor, index] as const)));
    for (const tensor of outputs) lastUse.set(tensor, Infinity);

    const offsets = new Map<Tensor, number>();
    let live: { tensor: Tensor; start: number; end: number }[] = [];
    let size = 0;
    for (const [index, { uses }] of this.#steps.entries()) {
      for (const tensor of uses) {
        if (offsets.has(tensor)) continue;
        let start = 0;
        for (const other of live) if (other.start < start + sizeOf(tensor)) start = other.end;
        live = [...live, { tensor, start, end: start + sizeOf(tensor) }].sort((a, b) => a.start - b.start);
        offsets.set(tensor, start);
        size = Math.max(size, start + sizeOf(tensor));
      }
      live = live.filter(({ tensor }) => lastUse.get(tensor) !== index);
    }
    return { offsets, size };
  }
}
