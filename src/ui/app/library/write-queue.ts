import { writeChange } from './database.ts';
import type { Change } from './types.ts';

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;

/** Told how each write went. */
export interface WriteListener {
  written(change: Change): void;
  failed(thrown: unknown): void;
}

/** Stores changes in order. One that fails holds up those after it and is tried again, so storage never has a gap. */
export class WriteQueue {
  /** Whether the oldest change has failed, and so exists in memory only. */
  stuck = false;
  readonly #listener: WriteListener;
  #changes: Change[] = [];
  readonly #waiting: (() => void)[] = [];
  #writing: Promise<void> | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #delay = FIRST_RETRY_MS;

  constructor(listener: WriteListener) {
    this.#listener = listener;
  }

  /** Resolves when the change is stored, or the queue is stuck. */
  add(change: Change): Promise<void> {
    this.#changes.push(change);
    return this.flush();
  }

  flush(): Promise<void> {
    if (this.#changes.length) this.#writing ??= this.#writeAll();
    return this.#writing ?? Promise.resolve();
  }

  /** Unlike `flush`, this waits for as long as the queue is stuck. */
  async whenEmpty(): Promise<void> {
    if (this.#changes.length) await new Promise<void>((resolve) => this.#waiting.push(resolve));
  }

  /** Forgets what is waiting. */
  clear(): void {
    this.#changes = [];
    this.stuck = false;
  }

  async #writeAll(): Promise<void> {
    clearTimeout(this.#timer);
    for (let [change] = this.#changes; change; [change] = this.#changes) {
      try {
        await writeChange(change);
      } catch (thrown) {
        if (this.#changes[0] !== change) continue;
        this.stuck = true;
        this.#timer = setTimeout(() => this.flush(), this.#delay);
        this.#delay = Math.min(2 * this.#delay, LONGEST_RETRY_MS);
        this.#listener.failed(thrown);
        break;
      }
      if (this.#changes[0] === change) this.#changes.shift();
      this.stuck = false;
      this.#delay = FIRST_RETRY_MS;
      this.#listener.written(change);
    }
    this.#writing = undefined;
    if (this.#changes.length === 0) for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
