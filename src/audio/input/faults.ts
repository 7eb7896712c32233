// What the reader says of files that it cannot read, or not wholly.
import { messageOf, SottoError, type Warning } from '../../errors.ts';
import { hasWebCodecs } from './codecs/support.ts';

const CONVERT = 'Convert it to WAV, for example with VLC or “ffmpeg -i FILE sound.wav”.';

export const unsupportedFormat = (name: string): SottoError =>
  new SottoError('audio-unsupported-codec', `The ${name} format is not supported. ${CONVERT}`);

export function unsupportedCodec(name: string): SottoError {
  let message = `The sound is ${name}, which cannot be decoded here. ${CONVERT}`;
  if (name.startsWith('copy-protected')) message = 'The sound is copy-protected. Choose a copy that is not.';
  else if (!hasWebCodecs() && name === 'Vorbis') {
    message = `This browser has no WebCodecs audio decoder for ${name}. Use another browser over HTTPS, or a WAV file.`;
  }
  return new SottoError('audio-unsupported-codec', message);
}

export const notAudio = (): SottoError =>
  new SottoError(
    'audio-unreadable',
    'The file is not audio or video of a known kind. Choose a recording, such as a WAV, MP3, M4A, Ogg or MP4 file.',
  );

export const cutBeforeSound = (): SottoError =>
  new SottoError('audio-truncated', 'The file is cut short before any of its sound. Copy or export it again.');

/** Passes a SottoError through, and takes anything else as a sign of damage. */
export function asDamage(thrown: unknown): SottoError {
  if (thrown instanceof SottoError) return thrown;
  const cause = thrown instanceof RangeError ? 'a header is incomplete' : messageOf(thrown);
  const message = `The file is damaged (${cause}). Copy or export the recording again.`;
  return new SottoError('audio-unreadable', message, { cause: thrown });
}

export const truncated = (seconds: number): Warning => ({
  code: 'audio-truncated',
  message: `The file is cut short: its sound breaks off at ${seconds.toFixed(1)} s, and the text ends there.`,
});

export const damaged = (seconds: number): Warning => ({
  code: 'audio-damaged',
  message: `Parts of the file are damaged and were skipped, the first at ${seconds.toFixed(1)} s. Words may be missing.`,
});

/** For a codec that only the browser decodes, there is no second decoder to tell whose fault a failure is. */
export const refusedByBrowser = (name: string, seconds: number): Warning => ({
  code: 'audio-damaged',
  message:
    `This browser could not decode some of the ${name} sound, first at ${seconds.toFixed(1)} s. Words may be missing. ` +
    'Either the file is damaged, or another browser can read it.',
});

export const allRefusedByBrowser = (name: string): SottoError =>
  new SottoError(
    'audio-unreadable',
    `This browser could not decode the ${name} sound. Either the file is damaged, or another browser can read it. ${CONVERT}`,
  );

export const unread = (bytes: number, seconds: number, reason = ''): Warning => ({
  code: 'audio-damaged',
  message:
    `${Math.ceil(bytes / 1000).toLocaleString('en')} kB of the file could not be read as sound, first at ` +
    `${seconds.toFixed(1)} s. Words may be missing. ${reason}`.trim(),
});
