import { SpeechRecognitionErrorEvent, SpeechRecognitionEvent } from './events.ts';
import { SpeechGrammar, SpeechGrammarList } from './grammars.ts';
import { SpeechRecognitionPhrase } from './phrase.ts';
import { SpeechRecognition } from './recognition.ts';
import { SpeechRecognitionAlternative, SpeechRecognitionResult, SpeechRecognitionResultList } from './results.ts';

export type { AvailabilityStatus, SpeechRecognitionOptions } from './availability.ts';
export type {
  SpeechRecognitionErrorCode,
  SpeechRecognitionErrorEventInit,
  SpeechRecognitionEventInit,
  SpeechRecognitionEventMap,
} from './events.ts';
export { type Configuration, configure } from './model.ts';
export {
  SpeechGrammar,
  SpeechGrammarList,
  SpeechRecognition,
  SpeechRecognitionAlternative,
  SpeechRecognitionErrorEvent,
  SpeechRecognitionEvent,
  SpeechRecognitionPhrase,
  SpeechRecognitionResult,
  SpeechRecognitionResultList,
};

/** Puts these classes in place of the browser's own, under their `webkit` names too, for code that looks on `window`. */
export function polyfill(): void {
  const globals = {
    SpeechGrammar,
    SpeechGrammarList,
    SpeechRecognition,
    SpeechRecognitionAlternative,
    SpeechRecognitionErrorEvent,
    SpeechRecognitionEvent,
    SpeechRecognitionPhrase,
    SpeechRecognitionResult,
    SpeechRecognitionResultList,
    webkitSpeechGrammar: SpeechGrammar,
    webkitSpeechGrammarList: SpeechGrammarList,
    webkitSpeechRecognition: SpeechRecognition,
    webkitSpeechRecognitionError: SpeechRecognitionErrorEvent,
    webkitSpeechRecognitionEvent: SpeechRecognitionEvent,
  };
  for (const [name, value] of Object.entries(globals)) {
    Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
  }
}
