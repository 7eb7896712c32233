import * as classes from './classes.ts';

export type { AvailabilityStatus, SpeechRecognitionOptions } from './availability.ts';
export * from './classes.ts';
export type {
  SpeechRecognitionErrorCode,
  SpeechRecognitionErrorEventInit,
  SpeechRecognitionEventInit,
  SpeechRecognitionEventMap,
} from './events.ts';
export { type Configuration, configure } from './model.ts';

/** Puts these classes in place of the browser's own, under their `webkit` names too, for code that looks on `window`. */
export function polyfill(): void {
  const globals = {
    ...classes,
    webkitSpeechGrammar: classes.SpeechGrammar,
    webkitSpeechGrammarList: classes.SpeechGrammarList,
    webkitSpeechRecognition: classes.SpeechRecognition,
    webkitSpeechRecognitionError: classes.SpeechRecognitionErrorEvent,
    webkitSpeechRecognitionEvent: classes.SpeechRecognitionEvent,
  };
  for (const [name, value] of Object.entries(globals)) {
    Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
  }
}
