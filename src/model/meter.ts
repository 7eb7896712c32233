import { nextTask } from '../platform/next-task.ts';

export interface Cost {
  tokens: number;
  decoderPasses: number;
  /** By the name of the rule. */
  retries: Record<string, number>;
  ms: { encoder: number; decoder: number; phrases: number };
}

export const noCost = (): Cost => ({
  tokens: 0,
  decoderPasses: 0,
  retries: {},
  ms: { encoder: 0, decoder: 0, phrases: 0 },
});

export function addCost(sum: Cost, { tokens, decoderPasses, retries, ms }: Cost): void {
  sum.tokens += tokens;
  sum.decoderPasses += decoderPasses;
  for (const [name, count] of Object.entries(retries)) sum.retries[name] = (sum.retries[name] ?? 0) + count;
  for (const stage of ['encoder', 'decoder', 'phrases'] as const) sum.ms[stage] += ms[stage];
}

/** Counts what a window costs. Between stages it lets the worker take messages, and stops if the job was aborted. */
export class Meter {
  readonly cost = noCost();
  readonly #signal: AbortSignal | undefined;
  #counted = 0;
  #lastPause = performance.now();

  constructor(signal?: AbortSignal) {
    this.#signal = signal;
  }

  /** A stage that runs within another counts only for itself. */
  async time<T>(stage: keyof Cost['ms'], work: () => Promise<T> | T): Promise<T> {
    await this.checkpoint();
    const started = performance.now() - this.#counted;
    const result = await work();
    const ms = performance.now() - this.#counted - started;
    this.cost.ms[stage] += ms;
    this.#counted += ms;
    return result;
  }

  async checkpoint(): Promise<void> {
    if (performance.now() - this.#lastPause > 50) {
      await nextTask();
      this.#lastPause = performance.now();
    }
    this.#signal?.throwIfAborted();
  }
}
