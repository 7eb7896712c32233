import { transferHandlers } from 'comlink';
import { asSottoError, SottoError, type SottoErrorCode } from '../errors.ts';

/** Comlink drops a thrown error's `code`. Call this on both the page and the worker to keep it. */
export function keepErrorCodes(): void {
  const original = transferHandlers.get('throw');
  if (!original) return;
  transferHandlers.set('throw', {
    canHandle: original.canHandle,
    serialize({ value }: { value: unknown }) {
      const { code, message } = asSottoError(value, 'internal', 'Sotto met an unexpected fault; please report it');
      return [{ code, message }, []];
    },
    deserialize({ code, message }: { code: SottoErrorCode; message: string }) {
      throw new SottoError(code, message);
    },
  });
}
