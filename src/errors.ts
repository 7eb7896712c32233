/** Why a call failed. Codes are stable; messages may be reworded. */
export type SottoErrorCode =
  | 'aborted'
  | 'disposed'
  | 'invalid-option'
  | 'pack-missing'
  | 'pack-corrupt'
  | 'pack-unsupported'
  | 'network'
  | 'rate-limited'
  | 'webgpu-unavailable'
  | 'backend-failed'
  | 'worker-failed'
  | 'audio-empty'
  | 'audio-unreadable'
  | 'audio-no-track'
  | 'audio-unsupported-codec'
  | 'audio-truncated'
  | 'audio-too-long'
  | 'microphone-denied'
  | 'microphone-missing'
  | 'microphone-lost'
  | 'phrases-invalid'
  | 'phrases-too-many'
  | 'script-mismatch'
  | 'checkpoint-missing'
  | 'checkpoint-invalid'
  | 'storage'
  | 'internal';

/** Every failure of Sotto. The message names the cause and the remedy. */
export class SottoError extends Error {
  override readonly name = 'SottoError';
  /** A stable name for the kind of failure. */
  readonly code: SottoErrorCode;

  constructor(code: SottoErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** The text of anything thrown. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

export function hasCode(thrown: unknown, ...codes: SottoErrorCode[]): boolean {
  return thrown instanceof SottoError && codes.includes(thrown.code);
}

/** Passes a SottoError through, and gives anything else a code and some context. */
export function asSottoError(thrown: unknown, code: SottoErrorCode, context: string): SottoError {
  if (thrown instanceof SottoError) return thrown;
  return new SottoError(code, `${context}: ${messageOf(thrown)}`, { cause: thrown });
}

export const invalidOption = (message: string): SottoError => new SottoError('invalid-option', message);

/** A value's built-in type. Unlike `instanceof`, it works for objects from another frame. */
export const kindOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

/** A caller's value, for an error's message. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return `'${value.length > 40 ? `${value.slice(0, 40)}…` : value}'`;
  if (value === null || !['object', 'function'].includes(typeof value)) return String(value);
  return `a value of type ${kindOf(value)}`;
}

/** What went less than perfectly. Codes are stable; messages may be reworded. */
export type WarningCode =
  | 'audio-truncated'
  | 'audio-damaged'
  | 'audio-dropped'
  | 'audio-other-tracks'
  | 'audio-sample-rate'
  | 'prompt-shortened'
  | 'language-mismatch'
  | 'repetition-removed'
  | 'no-speech'
  | 'no-command'
  | 'speech-unwritten'
  | 'language-beyond-model'
  | 'storage'
  | 'pack-stored'
  | 'checkpoint-incomplete'
  | 'recovered'
  | 'microphone-lost'
  | 'adapters-unavailable'
  | 'speakers-unavailable'
  | 'channels-alike'
  | 'script-differs'
  | 'text-not-written';

/** Something that the user should know, though the work went on. */
export interface Warning {
  code: WarningCode;
  message: string;
}
