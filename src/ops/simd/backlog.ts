// Runs of the encoder that are not needed yet. They go on between the decoder's steps, on the threads that it leaves idle.
import type { Machine } from './machine.ts';
import type { Steps } from './plan.ts';

interface Run {
  steps: Steps<unknown>;
  outcome?: { results: unknown } | { thrown: unknown };
}

export class Backlog {
  readonly #machine: Machine;
  readonly #waiting: Run[] = [];
  /** Runs share their tensors, so one that has begun ends before another begins. */
  #begun?: Run;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** Gives a function that does whatever is left of the run, and returns its results. */
  add<Results>(steps: Steps<Results>): () => Results {
    const run: Run = { steps };
    this.#waiting.push(run);
    return () => {
      while (!run.outcome) this.#step(run);
      if ('thrown' in run.outcome) throw run.outcome.thrown;
      return run.outcome.results as Results;
    };
  }

  /** Gives the helpers their next job, if they have finished the last. */
  advance(): void {
    while (this.#waiting.length > 0 && !this.#machine.hasBackgroundJob) this.#step(this.#waiting[0]);
  }

  #step(wanted: Run): void {
    this.#begun ??= wanted;
    const run = this.#begun;
    try {
      const { done, value } = this.#machine.inBackground(() => run.steps.next());
      if (!done) return;
      run.outcome = { results: value };
    } catch (thrown) {
      run.outcome = { thrown };
    }
    this.#waiting.splice(this.#waiting.indexOf(run), 1);
    this.#begun = undefined;
  }
}
