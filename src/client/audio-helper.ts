import { type Remote, transfer } from 'comlink';
import type { AudioStep } from '../audio/types.ts';
import type { AudioWorker, HelpedReader } from '../workers/audio.ts';
import { onAbort } from './abort.ts';
import type { Supervisor } from './supervisor.ts';

/** One each for the model, the reader and its helper. */
const MIN_CORES = 3;
/** Seconds of the recording after which a helper is worth starting. */
const MIN_SECONDS = 120;
/** A reader that works for more than this share of the time is what holds its job up. */
const MIN_BUSY_SHARE = 0.5;

/**
 * Reads the steps of a file from the time `start`. If reading turns out to be the bottleneck, voice detection moves to
 * `helper`. The reader takes that work back if the helper fails or dies, so nothing is lost and there is no warning.
 */
export function helpedSteps(reader: Remote<HelpedReader>, helper: Supervisor<AudioWorker>, start = 0) {
  const since = performance.now();
  let busyMs = 0;
  let mayStart = navigator.hardwareConcurrency >= MIN_CORES;
  const help = async (api: Remote<AudioWorker>, life: AbortController): Promise<void> => {
    const { port1, port2 } = new MessageChannel();
    await api.help(transfer(port1, [port1]));
    await reader.setHelper(transfer(port2, [port2]));
    onAbort(life.signal, () => void reader.setHelper());
  };
  return async (): Promise<AudioStep> => {
    const asked = performance.now();
    const step = await reader.next();
    busyMs += performance.now() - asked;
    const isBusy = busyMs > MIN_BUSY_SHARE * (performance.now() - since);
    if (mayStart && isBusy && !step.done && step.position - start >= MIN_SECONDS) {
      mayStart = false;
      helper.call(help).catch(() => {});
    }
    return step;
  };
}
