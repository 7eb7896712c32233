import { asSottoError, SottoError, type SottoErrorCode } from '../errors.ts';
import { unlessAborted } from '../platform/abort.ts';
import { onAbort } from './abort.ts';
import { checked } from './options.ts';
import type { MicrophoneOptions } from './types.ts';

/** Asks for sound as its source gives it. Browsers otherwise process it for a call. */
export const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };

const NOT_FOUND = /^(NotFound|Overconstrained)Error$/;

/** What to tell the user for the names of the browser's errors. */
const FAULTS: [names: RegExp, code: SottoErrorCode, message: string][] = [
  [
    /^(NotAllowed|Security)Error$/,
    'microphone-denied',
    'The microphone is blocked. Allow it for this site in the address bar, or in the system’s privacy settings, then try again.',
  ],
  [NOT_FOUND, 'microphone-missing', 'No microphone was found. Connect one, then try again.'],
  [
    /^(NotReadable|Abort)Error$/,
    'microphone-missing',
    'The microphone could not be started. Close other programs that use it, or choose another, then try again.',
  ],
];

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
    const { name } = Object(thrown);
    if (deviceId && NOT_FOUND.test(name)) return openMicrophone({ rawAudio });
    const [, code, message] = FAULTS.find(([names]) => names.test(name)) ?? [];
    if (code && message) throw new SottoError(code, message, { cause: thrown });
    throw asSottoError(thrown, 'microphone-missing', 'The microphone could not be opened');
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
