import type { AudioStep, AudioWindow, WindowReader } from '../audio/types.ts';
import type { Warning } from '../errors.ts';
import { unlessAborted } from '../platform/abort.ts';
import { notify } from './notify.ts';
import type { TranscribeOptions } from './types.ts';

/** What is done with a recording's windows. */
export interface FileWork<Result> {
  /** How many windows it would like at once. */
  readonly batchSize: number;
  /** Told of a window that was read while it is busy with earlier ones. */
  expect?(window: AudioWindow): void;
  /** Their log-mel is discarded afterwards. */
  add(windows: readonly AudioWindow[]): Promise<void>;
  /** No later window starts before `position`. */
  reach(position: number): void;
  warn(warnings: readonly Warning[]): void;
  finish(duration: number): Promise<Result>;
}

/** Some steps, and the failure that came after them, if any. */
interface Stretch {
  steps: AudioStep[];
  failure?: { thrown: unknown };
}

/** Reads up to `count` windows. It stops early at a step without one, so that progress through silence is told. */
async function readStretch(reader: WindowReader, count: number, job?: FileWork<unknown>): Promise<Stretch> {
  const steps: AudioStep[] = [];
  try {
    while (steps.length < count) {
      const step = await reader.next();
      steps.push(step);
      if (!step.window) break;
      job?.expect?.(step.window);
    }
    return { steps };
  } catch (thrown) {
    return { steps, failure: { thrown } };
  }
}

/** Takes a recording through the model, a window or a batch at a time, with the next being prepared meanwhile. */
export async function runFile<Result>(
  reader: WindowReader,
  job: FileWork<Result>,
  { onProgress }: Pick<TranscribeOptions, 'onProgress'>,
  signal: AbortSignal,
): Promise<Result> {
  try {
    let upcoming = readStretch(reader, 1);
    for (;;) {
      const { steps, failure } = await unlessAborted(upcoming, signal);
      const last = steps.at(-1);
      if (!failure && !last?.done) upcoming = readStretch(reader, job.batchSize, job);
      for (const { warnings } of steps) job.warn(warnings);
      const windows = steps.flatMap(({ window }) => window ?? []);
      await job.add(windows);
      reader.discard?.(windows);
      if (last) {
        const { position, duration, progress, done } = last;
        job.reach(position);
        notify(onProgress, { position, duration: done ? position : duration, progress: done ? 1 : progress });
      }
      signal.throwIfAborted();
      // A failure is met only after the text before it is out.
      if (failure) {
        job.reach(Infinity);
        throw failure.thrown;
      }
      if (last?.done) return job.finish(last.position);
    }
  } finally {
    reader.close();
  }
}
