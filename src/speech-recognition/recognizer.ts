import { assetUrl } from '../client/assets.ts';
import { startCapture, watchTrack } from '../client/capture/capture.ts';
import type { Capture } from '../client/capture/types.ts';
import { holdStream, openMicrophone } from '../client/microphone.ts';
import { MAX_BEAMS } from '../client/options.ts';
import { listenToCapture } from '../client/transcriber.ts';
import type { Alternative, LiveTranscription, Transcriber, Utterance } from '../client/types.ts';
import { asSottoError, SottoError, type SottoErrorCode } from '../errors.ts';
import { codeAmong } from '../languages/tags.ts';
import type { Phrase } from '../phrases/types.ts';
import { unlessAborted } from '../platform/abort.ts';
import { joinTexts } from '../transcript/join.ts';
import type { SpeechRecognitionErrorCode } from './events.ts';
import { configuredModel } from './model.ts';
import type { Failure, Recognizer, RecognizerListener, SessionSettings } from './types.ts';

/** Any other failure is `service-not-allowed`, at which libraries stop trying. */
const ERRORS: Partial<Record<SottoErrorCode, SpeechRecognitionErrorCode>> = {
  aborted: 'aborted',
  network: 'network',
  'microphone-denied': 'not-allowed',
  'microphone-missing': 'audio-capture',
  'microphone-lost': 'audio-capture',
  'phrases-invalid': 'phrases-not-supported',
  'phrases-too-many': 'phrases-not-supported',
};

function failureOf(thrown: unknown): Failure {
  const { code, message } = asSottoError(thrown, 'internal', 'Recognition failed');
  return { error: ERRORS[code] ?? 'service-not-allowed', message };
}

/** The language asked for, else the page's, else a fine-tune's own, else the browser's if the model knows it. */
function languageFor(lang: string, { languages, defaultLanguage }: Transcriber): string {
  const browsers = codeAmong(languages, navigator.language) ? navigator.language : 'auto';
  return lang || document.documentElement.lang || defaultLanguage || browsers;
}

function textsOf({ segments, alternatives }: Utterance): Alternative[] {
  if (segments.length === 0) return [];
  const best = {
    text: joinTexts(segments.map(({ text }) => text)),
    confidence: segments.reduce((sum, { confidence }) => sum + confidence, 0) / segments.length,
    phrases: segments.flatMap(({ phrases }) => phrases ?? []),
  };
  return [best, ...alternatives];
}

/** Takes a session's sound through the configured model. Sound is kept while that loads, so no word is lost. */
class LiveRecognizer implements Recognizer {
  readonly #settings: SessionSettings;
  readonly #listener: RecognizerListener;
  readonly #model = configuredModel();
  /** Fires when no more sound is wanted. */
  readonly #input = new AbortController();
  /** Fires when no more text is wanted. */
  readonly #work = new AbortController();
  #phrases: readonly Phrase[];
  #live: LiveTranscription | undefined;
  #failure: Failure | undefined;

  constructor(settings: SessionSettings, listener: RecognizerListener) {
    this.#settings = settings;
    this.#listener = listener;
    this.#phrases = settings.phrases;
    void this.#run();
  }

  stop(): void {
    this.#input.abort();
  }

  abort(): void {
    this.#input.abort();
    this.#work.abort();
  }

  setPhrases(phrases: readonly Phrase[]): void {
    this.#phrases = phrases;
    this.#live?.setPhrases(phrases).catch((thrown: unknown) => this.#stopFor(thrown));
  }

  async #run(): Promise<void> {
    try {
      const capture = await this.#capture();
      if (capture) {
        this.#listener.onAudioStart();
        await this.#model.use(async (loading) =>
          this.#follow(await unlessAborted(loading, this.#work.signal), capture),
        );
      }
    } catch (thrown) {
      this.#failure ??= failureOf(thrown);
    }
    this.abort();
    this.#listener.onEnd(this.#failure);
  }

  /** Gives nothing if it was stopped before it began. */
  async #capture(): Promise<Capture | undefined> {
    const { track } = this.#settings;
    const { signal } = this.#input;
    try {
      const stream = track
        ? new MediaStream([track])
        : await holdStream(openMicrophone(this.#model.microphone), signal);
      const starting = startCapture(stream, assetUrl('captureWorklet'));
      const stopCapture = (): void =>
        void starting.then((capture) => capture.stop()).catch((thrown) => this.#fail(thrown));
      signal.addEventListener('abort', stopCapture);
      const capture = await unlessAborted(starting, signal);
      const lost = new SottoError('microphone-lost', 'The microphone was unplugged, or its permission withdrawn.');
      watchTrack(stream, () => (track ? this.stop() : this.#stopFor(lost)), signal);
      return capture;
    } catch (thrown) {
      if (signal.aborted) return undefined;
      throw thrown;
    }
  }

  async #follow(transcriber: Transcriber, capture: Capture): Promise<void> {
    const { lang, maxAlternatives, processLocally } = this.#settings;
    const language = languageFor(lang, transcriber);
    if (language !== 'auto' && !codeAmong(transcriber.languages, language)) {
      const message = `The model does not know "${language}". It knows ${transcriber.languages.join(', ')}.`;
      this.#failure = { error: processLocally ? 'service-not-allowed' : 'language-not-supported', message };
      return;
    }
    const phrases = this.#phrases;
    this.#live = await listenToCapture(transcriber, capture, {
      language,
      phrases,
      beams: Math.max(1, Math.min(MAX_BEAMS, maxAlternatives)),
      signal: this.#work.signal,
      onWarning: (warning) => {
        const { onWarning = ({ message }) => console.warn(message) } = this.#model.options;
        // The session has an error of its own for that.
        if (warning.code !== 'no-speech') onWarning(warning);
      },
      onSpeechStart: () => this.#listener.onSpeechStart(),
      onUtterance: (utterance) => this.#listener.onFinal(textsOf(utterance)),
    });
    if (phrases !== this.#phrases) this.setPhrases(this.#phrases);
    this.#listener.onReady();
    for await (const { partial } of this.#live) this.#listener.onPartial(partial);
  }

  /** Ends with a failure, once what was said has its text. */
  #stopFor(thrown: unknown): void {
    this.#failure ??= failureOf(thrown);
    this.stop();
  }

  #fail(thrown: unknown): void {
    this.#stopFor(thrown);
    this.#work.abort();
  }
}

export const startRecognizer = (settings: SessionSettings, listener: RecognizerListener): Recognizer =>
  new LiveRecognizer(settings, listener);
