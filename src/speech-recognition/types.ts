// What a session and its recognizer know of each other.
import type { Alternative } from '../client/types.ts';
import type { Phrase } from '../phrases/types.ts';
import type { SpeechRecognitionErrorCode } from './events.ts';

/** A `SpeechRecognition`'s attributes when it was started. */
export interface SessionSettings {
  /** Undefined for the microphone. */
  track: MediaStreamTrack | undefined;
  lang: string;
  continuous: boolean;
  interimResults: boolean;
  unspokenPunctuation: boolean;
  maxAlternatives: number;
  processLocally: boolean;
  phrases: readonly Phrase[];
}

export interface Failure {
  error: SpeechRecognitionErrorCode;
  message: string;
}

/** What a recognizer tells. It never calls back before `startRecognizer` has returned. */
export interface RecognizerListener {
  /** Sound is being kept from now on. */
  onAudioStart(): void;
  /** The model has loaded, and begins on the sound. */
  onReady(): void;
  onSpeechStart(): void;
  /** A guess at the utterance so far. */
  onPartial(text: string): void;
  /** An utterance's final texts, best first. There are none if it held no words. */
  onFinal(alternatives: readonly Alternative[]): void;
  /** Nothing is called after this. */
  onEnd(failure?: Failure): void;
}

/** One session's way from sound to text. */
export interface Recognizer {
  /** Takes no more sound, finishes what it has, and then ends. */
  stop(): void;
  /** Lets go of everything. Any later callbacks are ignored. */
  abort(): void;
  setPhrases(phrases: readonly Phrase[]): void;
}
