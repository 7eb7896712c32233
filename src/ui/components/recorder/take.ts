import { assetUrl } from '../../../client/assets.ts';
import { startCapture, watchTrack } from '../../../client/capture/capture.ts';
import type { Capture } from '../../../client/capture/types.ts';
import { closeStream } from '../../../client/microphone.ts';
import type { Warning } from '../../../errors.ts';
import { unlessAborted } from '../../../platform/abort.ts';

/** The sound of one recording, kept from the moment that its source opens. It needs no model. */
export interface Take {
  stream: MediaStream;
  capture: Capture;
  /** Fires when the take is stopped or abandoned, or its source ends. */
  stopped: AbortSignal;
  /** Ends the sound and releases its source. What was captured can still be transcribed. */
  stop(): void;
}

const LOST: Warning = {
  code: 'microphone-lost',
  message: 'The microphone was unplugged, or its permission withdrawn. The text so far is kept.',
};

/** Opens a source, which must be held until `released` fires, and captures it. `abandoned` releases it at once. */
export async function openTake(
  open: (released: AbortSignal) => Promise<MediaStream>,
  abandoned: AbortSignal,
): Promise<Take> {
  const [stopping, drained] = [new AbortController(), new AbortController()];
  const stopped = AbortSignal.any([stopping.signal, abandoned]);
  const released = AbortSignal.any([drained.signal, abandoned]);
  const stream = await open(released);
  released.addEventListener('abort', () => closeStream(stream));
  const starting = startCapture(stream, assetUrl('captureWorklet'));
  // A track that stops throws away the frames that have not been read yet, so the capture stops first.
  const drain = (): Promise<void> => starting.then((capture) => capture.stop()).catch(() => undefined);
  stopped.addEventListener('abort', () => drain().then(() => drained.abort()));
  const capture = await unlessAborted(starting, abandoned);
  const lost: Warning[] = [];
  const onEnd = (isLost: boolean): void => {
    if (isLost) lost.push(LOST);
    stopping.abort();
  };
  watchTrack(stream, onEnd, stopped);
  return {
    stream,
    stopped,
    stop: () => stopping.abort(),
    capture: {
      ...capture,
      get warnings() {
        return [...capture.warnings, ...lost];
      },
    },
  };
}
