import type { Alternative } from '../client/types.ts';
import { joinTexts } from '../transcript/join.ts';
import { SpeechRecognitionEvent } from './events.ts';
import { withoutPunctuation } from './punctuation.ts';
import { SpeechRecognitionAlternative, SpeechRecognitionResult, SpeechRecognitionResultList } from './results.ts';
import type { SessionSettings } from './types.ts';
import { INTERNAL } from './webidl.ts';

/** One session's results. Each change gives the events that tell of it. */
export class ResultLog {
  readonly #settings: SessionSettings;
  readonly #finals: SpeechRecognitionResult[] = [];
  /** The interim result's text, as the page last saw it. */
  #shown = '';

  constructor(settings: SessionSettings) {
    this.#settings = settings;
  }

  get isEmpty(): boolean {
    return this.#finals.length === 0;
  }

  /** Replaces the interim result. An empty text removes it. */
  setInterim(text: string): SpeechRecognitionEvent[] {
    if (!this.#settings.interimResults) return [];
    const alternatives = this.#present([{ text, confidence: 0 }]);
    const shown = alternatives[0]?.transcript ?? '';
    if (shown === this.#shown) return [];
    this.#shown = shown;
    const interim = shown ? [new SpeechRecognitionResult(INTERNAL, alternatives, false)] : [];
    return [eventOf('result', this.#finals.length, [...this.#finals, ...interim])];
  }

  /** Puts a final result in the interim one's place. With no words, it only removes that. */
  addFinal(texts: readonly Alternative[]): SpeechRecognitionEvent[] {
    const alternatives = this.#present(texts);
    if (alternatives.length === 0) return this.setInterim('');
    // react-speech-recognition takes a final result that follows another for a repeat, and drops it.
    const interim = this.#shown ? [] : this.setInterim(texts[0].text);
    this.#shown = '';
    this.#finals.push(new SpeechRecognitionResult(INTERNAL, alternatives, true));
    return [...interim, eventOf('result', this.#finals.length - 1, [...this.#finals])];
  }

  noMatch(): SpeechRecognitionEvent {
    return eventOf('nomatch', 0, []);
  }

  /** Distinct texts, spaced to follow the last result, and none more confident than the one before it. */
  #present(texts: readonly Alternative[]): SpeechRecognitionAlternative[] {
    const { unspokenPunctuation, maxAlternatives } = this.#settings;
    const before = this.#finals.at(-1)?.[0].transcript ?? '';
    const alternatives: SpeechRecognitionAlternative[] = [];
    for (const alternative of texts) {
      const text = unspokenPunctuation ? alternative.text : withoutPunctuation(alternative);
      const transcript = joinTexts([before, text]).slice(before.length);
      const isRepeat = alternatives.some((other) => other.transcript.toLowerCase() === transcript.toLowerCase());
      if (text === '' || isRepeat) continue;
      const confidence = Math.min(alternative.confidence, alternatives.at(-1)?.confidence ?? 1);
      alternatives.push(new SpeechRecognitionAlternative(INTERNAL, transcript, confidence));
    }
    return alternatives.slice(0, Math.max(1, maxAlternatives));
  }
}

function eventOf(type: string, resultIndex: number, results: SpeechRecognitionResult[]): SpeechRecognitionEvent {
  return new SpeechRecognitionEvent(type, { resultIndex, results: new SpeechRecognitionResultList(INTERNAL, results) });
}
