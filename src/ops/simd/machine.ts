import { SottoError } from '../../errors.ts';
import { type Build, bestBuild, compileKernels } from './builds.ts';
import { Heap } from './heap.ts';
import { JobBoard } from './jobs.ts';
import {
  instantiate,
  KERNEL_NAMES,
  type KernelArguments,
  type KernelName,
  type Kernels,
  SCRATCH_BYTES,
} from './kernels.ts';
import { chooseSums, type Sums } from './sums.ts';
import { canShareMemory, type Helper, startHelper } from './threads.ts';

/**
 * The sums are first timed after this many layers, by when the browser has optimized the kernels. They are timed again
 * at ever longer intervals, so that a choice made in a busy moment does not last.
 */
const LAYERS_BEFORE_TIMING = 64;

/** The kernels, their memory, and the threads that run them. */
export class Machine {
  readonly heap: Heap;
  readonly kernels: Kernels;
  /** How many threads there may be. Any that the browser refuses leave their share to the others. */
  readonly threads: number;
  readonly #scratch: number;
  readonly #board?: JobBoard;
  readonly #helpers: Helper[] = [];
  #sums: Sums = 16;
  #jobs = 0;
  #nextTiming: number;

  /** Without cross-origin isolation there is one thread. `sums` overrides the choice made for this processor. */
  static async start(
    threads: number,
    { sums, build = bestBuild() }: { sums?: Sums; build?: Build } = {},
  ): Promise<Machine> {
    const isShared = threads > 1 && canShareMemory();
    const module = await compileKernels(build, isShared);
    const heap = new Heap(isShared);
    const kernels = await instantiate(module, heap.memory);
    const machine = new Machine(kernels, heap, isShared ? threads : 1, build === 'plain' ? 16 : sums);
    await machine.#startHelpers(module);
    return machine;
  }

  private constructor(kernels: Kernels, heap: Heap, threads: number, sums?: Sums) {
    this.heap = heap;
    this.kernels = kernels;
    this.threads = threads;
    this.#scratch = heap.allocate(threads * SCRATCH_BYTES);
    if (threads > 1) this.#board = new JobBoard(kernels, this.#scratch);
    this.#nextTiming = sums ? Infinity : LAYERS_BEFORE_TIMING;
    this.sums = sums ?? this.#sums;
  }

  get sums(): Sums {
    return this.#sums;
  }

  /** It may change between any two jobs. */
  set sums(sums: Sums) {
    this.#sums = sums;
    this.kernels.useSums(sums);
    this.#board?.useSums(sums);
  }

  /** Runs tasks 0 to `tasks` − 1 of a kernel, in any order on any threads, and returns when all are done. */
  run<Name extends KernelName>(name: Name, tasks: number, values: KernelArguments[Name]): void {
    if (!this.#board || tasks < 2) {
      for (let task = 0; task < tasks; task++) this.kernels[name](task, this.#scratch, ...values);
    } else if (!this.#board.run(KERNEL_NAMES.indexOf(name), tasks, values)) {
      throw new SottoError('backend-failed', `The CPU kernel "${name}" stopped. Reload the page and try again.`);
    }
  }

  /** A number for a linear layer's job that differs from those before it. */
  nextJob(): number {
    if (this.#jobs === this.#nextTiming) {
      this.#nextTiming *= 4;
      this.sums = chooseSums(this.kernels, this.heap.bytes, this.#scratch);
    }
    return ++this.#jobs;
  }

  /** Ends the helpers. */
  stop(): void {
    this.#board?.close();
    for (const helper of this.#helpers) helper.stop();
  }

  /**
   * A nested worker starts only while its parent is idle, so this waits for them. No job depends on a helper: one that
   * is late joins in when it can, and one that the page's policy forbids is done without.
   */
  async #startHelpers(module: WebAssembly.Module): Promise<void> {
    const board = this.#board?.buffer;
    if (!board) return;
    for (let thread = 1; thread < this.threads; thread++) {
      const scratch = this.#scratch + thread * SCRATCH_BYTES;
      this.#helpers.push(startHelper({ module, memory: this.heap.memory, board, scratch }));
    }
    await Promise.all(this.#helpers.map(({ started }) => started));
  }
}
