import { SottoError } from '../../errors.ts';
import { type Build, bestBuild, compileKernels } from './builds.ts';
import { Heap } from './heap.ts';
import { JobBoard, Slot } from './jobs.ts';
import {
  instantiate,
  KERNEL_NAMES,
  type KernelArguments,
  type KernelName,
  type Kernels,
  SCRATCH_BYTES,
  TILES,
  type Tile,
} from './kernels.ts';
import { canShareMemory, type Helper, startHelper } from './threads.ts';
import { type JobLength, quickestThreadCount, quickestTile } from './tuning.ts';

/**
 * Each choice is first timed after this many layers, by when the browser has optimized the kernels. It is timed again
 * at ever longer intervals, so that a choice made in a busy moment does not last.
 */
const FIRST_TIMING = { tile: 64, threads: 512 };
const TIMING_GROWTH = 4;

export interface MachineOptions {
  build?: Build;
  /** Overrides the choice made for this processor. */
  tile?: Tile;
}

/** The tiles that are worth timing, with the likeliest first. */
function tilesFor(kernels: Kernels, build: Build): readonly Tile[] {
  if (build === 'plain') return ['16-bit'];
  return kernels.isArm(-1) ? TILES.toReversed() : TILES;
}

const stopped = (kernel: KernelName): SottoError =>
  new SottoError('backend-failed', `The CPU kernel "${kernel}" stopped. Reload the page and try again.`);

/** The kernels, their memory, and the threads that run them. */
export class Machine {
  readonly heap: Heap;
  readonly kernels: Kernels;
  readonly tiles: readonly Tile[];
  /** The address of each thread's working space. */
  readonly scratches: number[];
  #board?: JobBoard;
  readonly #helpers: Helper[] = [];
  #tile: Tile = '16-bit';
  #threads = 1;
  readonly #timedThreads: Partial<Record<JobLength, number>> = {};
  readonly #nextTiming = { ...FIRST_TIMING };
  #layers = 0;
  #mayLeaveJob = false;
  #backgroundKernel?: KernelName;

  /** Without cross-origin isolation there is one thread. */
  static async start(threads: number, { build = bestBuild(), tile }: MachineOptions = {}): Promise<Machine> {
    const isShared = threads > 1 && canShareMemory();
    const module = await compileKernels(build, isShared);
    const heap = new Heap(isShared);
    const kernels = await instantiate(module, heap.memory);
    const machine = new Machine(kernels, heap, isShared ? threads : 1, tile ? [tile] : tilesFor(kernels, build));
    if (isShared) await machine.#startHelpers(module);
    return machine;
  }

  private constructor(kernels: Kernels, heap: Heap, threads: number, tiles: readonly Tile[]) {
    this.heap = heap;
    this.kernels = kernels;
    this.tiles = tiles;
    this.scratches = Array.from({ length: threads }, () => heap.allocate(SCRATCH_BYTES));
    this.tile = tiles[0];
  }

  /** How many threads there are, this one included. */
  get maxThreads(): number {
    return this.#board ? this.scratches.length : 1;
  }

  /** How many of them are in use. Like the tile, it may change between any two jobs. */
  get threads(): number {
    return this.#threads;
  }

  set threads(count: number) {
    this.#threads = count;
    this.#board?.useThreads(count);
  }

  get tile(): Tile {
    return this.#tile;
  }

  set tile(tile: Tile) {
    this.#tile = tile;
    this.kernels.useTile(TILES.indexOf(tile));
    this.#board?.useTile(TILES.indexOf(tile));
  }

  /** Runs tasks 0 to `tasks` − 1 of a kernel, in any order on any threads, and returns when all are done. */
  run<Name extends KernelName>(name: Name, tasks: number, values: KernelArguments[Name]): void {
    if (!this.#board || tasks < 2) {
      for (let task = 0; task < tasks; task++) this.kernels[name](task, this.scratches[0], ...values);
    } else {
      this.#board.post(Slot.foreground, KERNEL_NAMES.indexOf(name), tasks, values);
      if (!this.#board.join(Slot.foreground)) throw stopped(name);
    }
  }

  /** The same, for the last thing that a step does. Within `inBackground`, it leaves the job to the helpers. */
  runLast<Name extends KernelName>(name: Name, tasks: number, values: KernelArguments[Name]): void {
    if (this.#board && this.#mayLeaveJob) {
      this.#board.post(Slot.background, KERNEL_NAMES.indexOf(name), tasks, values);
      this.#backgroundKernel = name;
    } else {
      this.run(name, tasks, values);
    }
  }

  get hasBackgroundJob(): boolean {
    return this.#board?.isDone(Slot.background) === false;
  }

  /** Finishes the job that the last such step left, and then takes this one. */
  inBackground<Result>(step: () => Result): Result {
    const name = this.#backgroundKernel;
    this.#backgroundKernel = undefined;
    if (name && !this.#board?.join(Slot.background)) throw stopped(name);
    this.#mayLeaveJob = true;
    try {
      return step();
    } finally {
      this.#mayLeaveJob = false;
    }
  }

  /** Sets the tile and threads for a linear layer and the jobs after it. Returns a number that is the layer's alone. */
  nextLayer(length: JobLength): number {
    if (this.tiles.length > 1 && this.#isDue('tile')) this.tile = quickestTile(this);
    if (this.maxThreads > 2 && this.#isDue('threads')) {
      for (const timed of ['short', 'long'] as const) this.#timedThreads[timed] = quickestThreadCount(this, timed);
    }
    this.threads = this.#timedThreads[length] ?? this.threads;
    return ++this.#layers;
  }

  /** Ends the helpers. */
  stop(): void {
    this.#board?.close();
    for (const helper of this.#helpers) helper.stop();
  }

  #isDue(choice: keyof typeof FIRST_TIMING): boolean {
    // Timing writes to every thread's scratch space.
    if (this.#layers < this.#nextTiming[choice] || this.hasBackgroundJob) return false;
    this.#nextTiming[choice] *= TIMING_GROWTH;
    return true;
  }

  /**
   * A nested worker starts only while its parent is idle, so this waits for them. No job depends on a helper: one that
   * is late joins in when it can, and one that the page's policy forbids is done without.
   */
  async #startHelpers(module: WebAssembly.Module): Promise<void> {
    const [own, ...others] = this.scratches;
    const board = new JobBoard(this.kernels, own);
    for (const [index, scratch] of others.entries()) {
      const start = { module, memory: this.heap.memory, board: board.buffer, scratch, thread: index + 1 };
      this.#helpers.push(startHelper(start));
    }
    if ((await Promise.all(this.#helpers.map(({ isRefused }) => isRefused))).every(Boolean)) return;
    this.#board = board;
    this.tile = this.#tile;
    this.threads = this.maxThreads;
  }
}
