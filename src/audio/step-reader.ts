import { SottoError } from '../errors.ts';
import { nextTask } from '../platform/next-task.ts';
import type { AudioStep, WindowReader } from './types.ts';

/** The longest that work goes on before messages get their turn, in milliseconds. */
const WORK_SLICE_MS = 40;

/** What the source of a reader's steps is given. */
export interface StepContext {
  /** Aborted when the reader is closed, has failed or is done. */
  signal: AbortSignal;
  /** To be awaited often in long work: it lets a `close` be heard, and then throws. */
  checkpoint(): Promise<void>;
}

/** Makes a reader of a generator whose return value is the last step. Calls of `next` are answered in order. */
export function readerOf(generate: (context: StepContext) => AsyncGenerator<AudioStep, AudioStep>): WindowReader {
  const stop = new AbortController();
  let sliceStart = performance.now();
  const steps = generate({
    signal: stop.signal,
    async checkpoint() {
      if (performance.now() - sliceStart > WORK_SLICE_MS) {
        await nextTask();
        sliceStart = performance.now();
      }
      stop.signal.throwIfAborted();
    },
  });
  let last: AudioStep | undefined;

  return {
    async next() {
      if (last) return last;
      stop.signal.throwIfAborted();
      sliceStart = performance.now();
      try {
        const { value } = await steps.next();
        const step = last ?? value;
        if (!last) stop.signal.throwIfAborted();
        if (step.done) {
          last = { ...step, warnings: [] };
          stop.abort();
        }
        return step;
      } catch (thrown) {
        stop.abort(thrown);
        throw stop.signal.reason;
      }
    },
    close: () => stop.abort(new SottoError('aborted', 'The recording was closed while it was being read.')),
  };
}
