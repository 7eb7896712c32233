import type { WindowReader } from '../audio/types.ts';
import type { Transcript } from '../transcript/types.ts';
import { unlessAborted } from './abort.ts';
import type { Job } from './job.ts';
import { notify } from './notify.ts';
import type { TranscribeOptions } from './types.ts';

/** Takes a recording through the model, window by window, with the next one being prepared meanwhile. */
export async function transcribeFile(
  reader: WindowReader,
  job: Job,
  { onProgress }: TranscribeOptions,
  signal: AbortSignal,
): Promise<Transcript> {
  try {
    let upcoming = reader.next();
    for (;;) {
      const { window, warnings, position, duration, progress, done } = await unlessAborted(upcoming, signal);
      if (!done) {
        upcoming = reader.next();
        // Its failure is met on the next turn, after this window's text is out.
        upcoming.catch(() => {});
      }
      job.warn(warnings);
      if (window) await job.add(window);
      notify(onProgress, { position, duration: done ? position : duration, progress: done ? 1 : progress });
      signal.throwIfAborted();
      if (done) return job.finish(position);
    }
  } finally {
    reader.close();
  }
}
