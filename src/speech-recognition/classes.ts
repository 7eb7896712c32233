// What the module exports is also what `polyfill` puts on `window`.
export { SpeechRecognitionErrorEvent, SpeechRecognitionEvent } from './events.ts';
export { SpeechGrammar, SpeechGrammarList } from './grammars.ts';
export { SpeechRecognitionPhrase } from './phrase.ts';
export { SpeechRecognition } from './recognition.ts';
export { SpeechRecognitionAlternative, SpeechRecognitionResult, SpeechRecognitionResultList } from './results.ts';
