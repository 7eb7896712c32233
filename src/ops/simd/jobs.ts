// How threads share a job: each takes the next task until none is left, so a slow or absent thread only does fewer.
import { KERNEL_NAMES, type Kernels } from './kernels.ts';

// Words of the board. Those that threads spin on have a cache line each.
const UNCLAIMED = 0;
const UNFINISHED = 16;
const SLEEPING_HELPERS = 32;
const OWNER_SLEEPS = 33;
const FAILED = 34;
const CLOSED = 35;
const THREADS = 36;
const KERNEL = 48;
const TASKS = 49;
const ARGUMENT_COUNT = 50;
const TILE = 51;
const ARGUMENTS_AT_BYTE = 256;
const BOARD_BYTES = 512;

/** Under a tenth of a millisecond: enough for most gaps within a pass. More slows threads that must share a core. */
const SPINS = 8000;

/** One thread's view of the job in hand. */
export class JobBoard {
  readonly buffer: SharedArrayBuffer;
  readonly #words: Int32Array;
  readonly #arguments: Float64Array;
  readonly #kernels: Kernels;
  readonly #scratch: number;

  constructor(kernels: Kernels, scratch: number, buffer = new SharedArrayBuffer(BOARD_BYTES)) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer);
    this.#arguments = new Float64Array(buffer, ARGUMENTS_AT_BYTE);
    this.#kernels = kernels;
    this.#scratch = scratch;
  }

  /** Posts a job, takes part in it, and returns when it is done: true, unless a task has failed on any thread. */
  run(kernel: number, tasks: number, values: readonly number[]): boolean {
    const words = this.#words;
    this.#arguments.set(values);
    words[KERNEL] = kernel;
    words[TASKS] = tasks;
    words[ARGUMENT_COUNT] = values.length;
    words[FAILED] = 0;
    Atomics.store(words, UNFINISHED, tasks);
    Atomics.store(words, UNCLAIMED, tasks);
    if (Atomics.load(words, SLEEPING_HELPERS) > 0) Atomics.notify(words, UNCLAIMED, tasks - 1);
    this.#work();

    // A page's own thread may not sleep.
    const maySleep = typeof document === 'undefined';
    for (let spin = 0, left = 1; left > 0; spin++) {
      left = Atomics.load(words, UNFINISHED);
      if (left > 0 && spin > SPINS && maySleep) this.#sleep(OWNER_SLEEPS, UNFINISHED, left);
    }
    return Atomics.load(words, FAILED) === 0;
  }

  /** For every thread, from the next job on. */
  useTile(index: number): void {
    this.#words[TILE] = index;
  }

  /** Helpers whose number is `count` or more sleep until it is raised. */
  useThreads(count: number): void {
    if (Atomics.exchange(this.#words, THREADS, count) === count) return;
    // One that is left out must not take a job's wake-up call from one that is not.
    Atomics.notify(this.#words, UNCLAIMED);
    Atomics.notify(this.#words, THREADS);
  }

  /** A helper's whole life: takes part in every job until the board is closed. Helpers count from 1. */
  serve(thread: number): void {
    const words = this.#words;
    for (;;) {
      const unclaimed = this.#spinForWork();
      if (Atomics.load(words, CLOSED)) return;
      const threads = Atomics.load(words, THREADS);
      if (thread >= threads) Atomics.wait(words, THREADS, threads);
      else if (unclaimed > 0) this.#work();
      else this.#sleep(SLEEPING_HELPERS, UNCLAIMED, unclaimed);
    }
  }

  close(): void {
    Atomics.store(this.#words, CLOSED, 1);
    Atomics.sub(this.#words, UNCLAIMED, 1);
    this.useThreads(2 ** 30);
  }

  #spinForWork(): number {
    const words = this.#words;
    let unclaimed = 0;
    for (let spin = 0; spin < SPINS && unclaimed <= 0; spin++) unclaimed = Atomics.load(words, UNCLAIMED);
    return unclaimed;
  }

  #sleep(sleepers: number, word: number, seen: number): void {
    Atomics.add(this.#words, sleepers, 1);
    Atomics.wait(this.#words, word, seen);
    Atomics.sub(this.#words, sleepers, 1);
  }

  /** The job is read only after a task is claimed: until that task is finished, no other job can be posted. */
  #work(): void {
    const words = this.#words;
    let ticket = Atomics.sub(words, UNCLAIMED, 1);
    if (ticket <= 0) return;
    const kernel = this.#kernels[KERNEL_NAMES[words[KERNEL]]];
    this.#kernels.useTile(words[TILE]);
    const values: number[] = [];
    for (let index = 0; index < words[ARGUMENT_COUNT]; index++) values.push(this.#arguments[index]);

    let finished = 0;
    for (; ticket > 0; ticket = Atomics.sub(words, UNCLAIMED, 1), finished++) {
      try {
        kernel(words[TASKS] - ticket, this.#scratch, ...values);
      } catch {
        Atomics.store(words, FAILED, 1);
      }
    }
    const wasLast = Atomics.sub(words, UNFINISHED, finished) === finished;
    if (wasLast && Atomics.load(words, OWNER_SLEEPS)) Atomics.notify(words, UNFINISHED);
  }
}
