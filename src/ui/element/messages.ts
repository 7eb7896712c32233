// The library's messages name addresses, options and commands. They go into events, and visitors are told what they can do.
import type { SottoError, SottoErrorCode, Warning, WarningCode } from '../../errors.ts';
import type { LabelName } from '../labels/english.ts';
import type { Message } from '../labels/say.ts';

/** A failed job as it is shown, with the name of its file if it had one. */
export interface Failure {
  label: LabelName;
  file: string;
}

/** Any other error is a fault of the site, such as a wrong address or option. */
const ERRORS: Partial<Record<SottoErrorCode, LabelName>> = {
  'microphone-denied': 'microphoneDenied',
  'microphone-missing': 'microphoneMissing',
  'microphone-lost': 'microphoneLost',
  'audio-empty': 'fileUnreadable',
  'audio-unreadable': 'fileUnreadable',
  'audio-no-track': 'fileUnreadable',
  'audio-unsupported-codec': 'fileUnreadable',
  'audio-truncated': 'fileUnreadable',
  'audio-too-long': 'fileTooLong',
  'phrases-invalid': 'phrasesRefused',
  'phrases-too-many': 'phrasesRefused',
  network: 'offline',
  'rate-limited': 'offline',
  storage: 'storageFull',
  'backend-failed': 'failed',
  'worker-failed': 'failed',
  disposed: 'failed',
  internal: 'failed',
};

/** Null is for a warning that a visitor can do nothing about. Any that is not listed asks them to check the text. */
const WARNINGS: Partial<Record<WarningCode, LabelName | null>> = {
  'audio-truncated': 'soundMissing',
  'audio-damaged': 'soundMissing',
  'audio-dropped': 'soundMissing',
  'audio-other-tracks': 'otherTracks',
  'language-mismatch': 'otherLanguage',
  'microphone-lost': 'microphoneLost',
  'speakers-unavailable': 'speakersUnknown',
  'channels-alike': 'speakersUnknown',
  // The status line says it.
  'no-speech': null,
  'prompt-shortened': null,
  'adapters-unavailable': null,
  'pack-stored': null,
  'checkpoint-incomplete': null,
  storage: null,
  recovered: null,
};

export function errorLabel({ code }: SottoError): LabelName {
  // No setting of the visitor's turns the microphone on for a page that is not secure.
  if (code === 'microphone-denied' && !isSecureContext) return 'unavailable';
  return ERRORS[code] ?? 'unavailable';
}

/** Whether what the visitor is shown leaves out a cause that whoever runs the site needs. */
export const isForDevelopers = (error: SottoError): boolean => ['unavailable', 'failed'].includes(errorLabel(error));

export function warningMessage({ code }: Warning): Message | undefined {
  const label = WARNINGS[code];
  return label === null ? undefined : [label ?? 'checkText'];
}
