import { asSottoError, SottoError } from '../errors.ts';
import { unlessAborted } from '../platform/abort.ts';
import { onAbort } from './abort.ts';
import { checked } from './options.ts';
import type { MicrophoneOptions } from './types.ts';

/** Asks for sound as its source gives it. Browsers otherwise process it for a call. */
export const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };

function explain(thrown: unknown): SottoError {
  const options = { cause: thrown };
  switch ((thrown as DOMException | undefined)?.name) {
    case 'NotAllowedError':
    case 'SecurityError':
      return new SottoError(
        'microphone-denied',
        'The microphone is blocked. Allow it for this site in the address bar, or in the system’s privacy settings, then try again.',
        options,
      );
    case 'NotFoundError':
    case 'OverconstrainedError':
      return new SottoError('microphone-missing', 'No microphone was found. Connect one, then try again.', options);
    case 'NotReadableError':
    case 'AbortError':
      return new SottoError(
        'microphone-missing',
        'The microphone could not be started. Close other programs that use it, or choose another, then try again.',
        options,
      );
    default:
      return asSottoError(thrown, 'microphone-missing', 'The microphone could not be opened');
  }
}

/** Opens a microphone, for `listen()`. Fails with `microphone-denied` or `microphone-missing`. */
export async function openMicrophone(options: MicrophoneOptions = {}): Promise<MediaStream> {
  const { deviceId, rawAudio } = checked('openMicrophone', options);
  if (!globalThis.navigator?.mediaDevices) {
    throw new SottoError('microphone-denied', 'Browsers allow the microphone only on https:// pages and on localhost.');
  }
  try {
    const audio = { ...(deviceId ? { deviceId: { exact: deviceId } } : {}), ...(rawAudio ? UNPROCESSED : {}) };
    return await navigator.mediaDevices.getUserMedia({ audio });
  } catch (thrown) {
    const gone = deviceId && /^(Overconstrained|NotFound)Error$/.test((thrown as DOMException).name);
    if (gone) return openMicrophone({ rawAudio });
    throw explain(thrown);
  }
}

export function closeStream(stream: MediaStream | undefined): void {
  for (const track of stream?.getTracks() ?? []) track.stop();
}

/**
 * Waits for a stream, and closes it when `released` fires. The browser's question cannot be withdrawn, so a stream that
 * is granted too late is closed at once.
 */
export function holdStream(opening: Promise<MediaStream>, released: AbortSignal): Promise<MediaStream> {
  opening.then((stream) => onAbort(released, () => closeStream(stream))).catch(() => {});
  return unlessAborted(opening, released);
}
