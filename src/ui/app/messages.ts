// The library's messages are for programmers: they name addresses, options and commands. The app has its own.

import type { SottoError, SottoErrorCode, Warning, WarningCode } from '../../errors.ts';
import type { Notice } from './notices.ts';

const BAD_MODEL =
  'This site’s copy of the model is missing or damaged. Choose another in Settings, or tell whoever runs the site.';
const BROKE_DOWN = 'Something in Sotto stopped working. Reload the page, and try again.';

/** The other errors speak of the user's own file, microphone or list, and are shown as they are. */
const ERRORS: Partial<Record<SottoErrorCode, string>> = {
  network: 'Sotto could not download a part that it needs for this. Check your connection, and try again.',
  'pack-missing': BAD_MODEL,
  'pack-corrupt': BAD_MODEL,
  'pack-unsupported': 'This version of Sotto cannot use that model. Reload to update, or choose another in Settings.',
  'webgpu-unavailable': 'The graphics card cannot be used here. In Settings, set “Run on” to Automatic.',
  'backend-failed': 'The model could not run on this device. Close other tabs, or choose a smaller model in Settings.',
  'invalid-option':
    'This recording cannot be transcribed that way. Choose other speakers or another track in Transcribe again.',
  'audio-unsupported-codec':
    'Its sound is copy-protected, or in a format that cannot be read here. Convert it to WAV, for example with VLC.',
  'worker-failed': BROKE_DOWN,
  disposed: BROKE_DOWN,
  internal: BROKE_DOWN,
};

const WARNINGS: Partial<Record<WarningCode, string>> = {
  'adapters-unavailable': 'A part of the model could not be downloaded, so the text may have more mistakes than usual.',
  'speakers-unavailable': 'Speakers could not be told apart. The first time, that needs a connection.',
  recovered: 'Transcription was interrupted, and went on from where it had stopped.',
  storage: 'The model works, but the browser would not store it, so it will be downloaded again next time.',
};

const logged = new WeakSet<SottoError>();

/** What to tell the user of an error. Its own message goes to the console, for whoever runs the site. */
export function errorText(error: SottoError): string {
  const text = ERRORS[error.code];
  if (text && !logged.has(error)) console.error(error);
  logged.add(error);
  return text ?? error.message;
}

export const problemOf = (error: SottoError): Notice => ({
  text: errorText(error),
  problem: true,
  untilOnline: error.code === 'network',
});

export const warningText = ({ code, message }: Warning): string => WARNINGS[code] ?? message;
