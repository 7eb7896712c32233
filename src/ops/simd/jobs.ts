// How threads share a job: each takes the next task until none is left, so a slow or absent thread only does fewer.
import { KERNEL_NAMES, type Kernels } from './kernels.ts';

// Words of the board. Those that threads spin on have a cache line each.
const POSTS = 0;
const SLEEPING_HELPERS = 16;
const OWNER_SLEEPS = 17;
const CLOSED = 18;
const THREADS = 19;
const TILE = 20;

// Words of a job, from the first of its slot.
const UNCLAIMED = 0;
const UNFINISHED = 16;
const FAILED = 32;
const KERNEL = 33;
const TASKS = 34;
const ARGUMENT_COUNT = 35;
const ARGUMENTS = 48;
const SLOT_WORDS = 128;

/** The board has two jobs. Helpers take tasks of the background's only while the foreground's has none. */
export const Slot = { foreground: SLOT_WORDS, background: 2 * SLOT_WORDS } as const;
export type Slot = (typeof Slot)[keyof typeof Slot];

/** Under a tenth of a millisecond: enough for most gaps within a pass. More slows threads that must share a core. */
const SPINS = 8000;

/** One thread's view of the jobs in hand. */
export class JobBoard {
  readonly buffer: SharedArrayBuffer;
  readonly #words: Int32Array;
  readonly #arguments: Float64Array;
  readonly #kernels: Kernels;
  readonly #scratch: number;

  constructor(kernels: Kernels, scratch: number, buffer = new SharedArrayBuffer(3 * SLOT_WORDS * 4)) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer);
    this.#arguments = new Float64Array(buffer);
    this.#kernels = kernels;
    this.#scratch = scratch;
  }

  /** Offers a job to the helpers. The slot's last job must have been joined. */
  post(slot: Slot, kernel: number, tasks: number, values: readonly number[]): void {
    const words = this.#words;
    this.#arguments.set(values, (slot + ARGUMENTS) / 2);
    words[slot + KERNEL] = kernel;
    words[slot + TASKS] = tasks;
    words[slot + ARGUMENT_COUNT] = values.length;
    words[slot + FAILED] = 0;
    Atomics.store(words, slot + UNFINISHED, tasks);
    Atomics.store(words, slot + UNCLAIMED, tasks);
    Atomics.add(words, POSTS, 1);
    if (Atomics.load(words, SLEEPING_HELPERS) > 0) Atomics.notify(words, POSTS, tasks);
  }

  isDone(slot: Slot): boolean {
    return Atomics.load(this.#words, slot + UNFINISHED) === 0;
  }

  /** Takes part in a job, and returns when it is done: true, unless a task has failed on any thread. */
  join(slot: Slot): boolean {
    const words = this.#words;
    this.#work(slot);
    // A page's own thread may not sleep.
    const maySleep = typeof document === 'undefined';
    for (let spin = 0, left = 1; left > 0; spin++) {
      left = Atomics.load(words, slot + UNFINISHED);
      if (left > 0 && spin > SPINS && maySleep) this.#sleep(OWNER_SLEEPS, slot + UNFINISHED, left);
    }
    return Atomics.load(words, slot + FAILED) === 0;
  }

  /** For every thread, from the next job on. */
  useTile(index: number): void {
    this.#words[TILE] = index;
  }

  /** Helpers whose number is `count` or more sleep until it is raised. */
  useThreads(count: number): void {
    if (Atomics.exchange(this.#words, THREADS, count) === count) return;
    // One that is left out must not take a job's wake-up call from one that is not.
    Atomics.notify(this.#words, POSTS);
    Atomics.notify(this.#words, THREADS);
  }

  /** A helper's whole life: takes part in every job until the board is closed. Helpers count from 1. */
  serve(thread: number): void {
    const words = this.#words;
    for (;;) {
      const posts = Atomics.load(words, POSTS);
      if (Atomics.load(words, CLOSED)) return;
      const threads = Atomics.load(words, THREADS);
      if (thread >= threads) Atomics.wait(words, THREADS, threads);
      else if (this.#hasTasks(Slot.foreground)) this.#work(Slot.foreground);
      else if (this.#hasTasks(Slot.background)) this.#work(Slot.background, 1);
      else this.#waitForPost(posts);
    }
  }

  close(): void {
    Atomics.store(this.#words, CLOSED, 1);
    Atomics.add(this.#words, POSTS, 1);
    this.useThreads(2 ** 30);
  }

  #hasTasks(slot: Slot): boolean {
    return Atomics.load(this.#words, slot + UNCLAIMED) > 0;
  }

  #waitForPost(seen: number): void {
    for (let spin = 0; spin < SPINS; spin++) if (Atomics.load(this.#words, POSTS) !== seen) return;
    this.#sleep(SLEEPING_HELPERS, POSTS, seen);
  }

  #sleep(sleepers: number, word: number, seen: number): void {
    Atomics.add(this.#words, sleepers, 1);
    Atomics.wait(this.#words, word, seen);
    Atomics.sub(this.#words, sleepers, 1);
  }

  /** The job is read only after a task is claimed: until that task is finished, no other can be posted in its slot. */
  #work(slot: Slot, mostTasks = Infinity): void {
    const words = this.#words;
    let ticket = Atomics.sub(words, slot + UNCLAIMED, 1);
    if (ticket <= 0) return;
    const kernel = this.#kernels[KERNEL_NAMES[words[slot + KERNEL]]];
    this.#kernels.useTile(words[TILE]);
    // The other slot's job may have used this thread's scratch space.
    this.#kernels.forgetRoundedRows();
    const values: number[] = [];
    const first = (slot + ARGUMENTS) / 2;
    for (let index = 0; index < words[slot + ARGUMENT_COUNT]; index++) values.push(this.#arguments[first + index]);

    let finished = 0;
    while (ticket > 0) {
      try {
        kernel(words[slot + TASKS] - ticket, this.#scratch, ...values);
      } catch {
        Atomics.store(words, slot + FAILED, 1);
      }
      ticket = ++finished < mostTasks ? Atomics.sub(words, slot + UNCLAIMED, 1) : 0;
    }
    const wasLast = Atomics.sub(words, slot + UNFINISHED, finished) === finished;
    if (wasLast && Atomics.load(words, OWNER_SLEEPS)) Atomics.notify(words, slot + UNFINISHED);
  }
}
