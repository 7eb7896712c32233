import { Observable } from './observable.ts';

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;

/** The queues whose oldest change has failed, and so exists in memory only. */
class StuckQueues extends Observable {
  readonly #queues = new Set<{ flush(): unknown }>();

  get any(): boolean {
    return this.#queues.size > 0;
  }

  mark(queue: { flush(): unknown }, stuck: boolean): void {
    if (stuck === this.#queues.has(queue)) return;
    this.#queues[stuck ? 'add' : 'delete'](queue);
    this.notify();
  }

  /** Tries them all at once, for when there may be room again. */
  retry(): void {
    for (const queue of this.#queues) queue.flush();
  }
}

export const stuckQueues = new StuckQueues();

/** Stores changes in order. One that fails holds up those after it and is tried again, so storage never has a gap. */
export class WriteQueue<Change> {
  readonly #write: (change: Change) => Promise<void>;
  readonly #onFailure: (thrown: unknown) => void;
  #changes: Change[] = [];
  readonly #waiting: (() => void)[] = [];
  #writing: Promise<void> | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #delay = FIRST_RETRY_MS;

  constructor(write: (change: Change) => Promise<void>, onFailure: (thrown: unknown) => void) {
    this.#write = write;
    this.#onFailure = onFailure;
  }

  /** The changes that are not stored yet. */
  get pending(): readonly Change[] {
    return this.#changes;
  }

  /** Resolves when the change is stored, or the queue is stuck. */
  add(change: Change): Promise<void> {
    this.#changes.push(change);
    return this.flush();
  }

  flush(): Promise<void> {
    if (this.#changes.length) this.#writing ??= this.#writeAll();
    else stuckQueues.mark(this, false);
    return this.#writing ?? Promise.resolve();
  }

  /** Unlike `flush`, this waits for as long as the queue is stuck. */
  async whenEmpty(): Promise<void> {
    if (this.#changes.length) await new Promise<void>((resolve) => this.#waiting.push(resolve));
  }

  /** Forgets what is waiting. The queue counts as stuck until its next flush. */
  clear(): void {
    this.#changes = [];
  }

  async #writeAll(): Promise<void> {
    clearTimeout(this.#timer);
    for (let [change] = this.#changes; change; [change] = this.#changes) {
      try {
        await this.#write(change);
      } catch (thrown) {
        if (this.#changes[0] !== change) continue;
        stuckQueues.mark(this, true);
        this.#timer = setTimeout(() => this.flush(), this.#delay);
        this.#delay = Math.min(2 * this.#delay, LONGEST_RETRY_MS);
        this.#onFailure(thrown);
        break;
      }
      if (this.#changes[0] === change) this.#changes.shift();
      if (this.#changes.length === 0) stuckQueues.mark(this, false);
      this.#delay = FIRST_RETRY_MS;
    }
    this.#writing = undefined;
    if (this.#changes.length === 0) for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
