import { asSottoError, SottoError } from '../../errors.ts';
import type { CapturedBlock, FeedMessage } from '../capture-feed.ts';
import { SAMPLE_RATE } from '../types.ts';
import { MediaClock } from './media-clock.ts';
import { soundOf } from './media-track.ts';
import { PageCapture } from './page-capture.ts';

/** Starts the capture of a stream's sound. */
type StartCapture = (stream: MediaStream) => Promise<Pick<PageCapture, 'connect' | 'release' | 'stop'>>;

/** Seconds of silence that stand for a seek or a long pause: enough to end a sentence. */
const BREAK_SECONDS = 2.5;
/** After a shorter pause the sound goes on as if there had been none, so a word that it fell in stays whole. */
const LONG_PAUSE_MS = 2000;
/** Web Audio may not start until the visitor presses play, and `listen()` must not wait for that. */
const LONGEST_START_MS = 1000;

const isSilent = ({ channels }: CapturedBlock): boolean => channels.every((channel) => channel.every((x) => x === 0));

/** Captures what an `<audio>` or `<video>` plays, until it ends, and knows where in the media each moment was. */
export class MediaCapture extends PageCapture {
  readonly #element: HTMLMediaElement;
  readonly #startCapture: StartCapture;
  readonly #clock = new MediaClock();
  readonly #over = new AbortController();
  /** Set once the element has sound to give. */
  #attaching: Promise<void> | undefined;
  #detach: (() => Promise<void>) | undefined;
  #stopped: Promise<void> | undefined;
  #hasJumped = false;
  #lastBreak = 0;
  /** Kept, since the element may have another source by the time that the last words are timed. */
  #duration = Infinity;
  #pauseTimer: ReturnType<typeof setTimeout> | undefined;

  /** Fails if the element's sound is already known to be out of reach. */
  static async start(element: HTMLMediaElement, startCapture: StartCapture): Promise<MediaCapture> {
    const capture = new MediaCapture(element, startCapture);
    await Promise.race([capture.#attaching, new Promise((wake) => setTimeout(wake, LONGEST_START_MS))]);
    if (capture.failure) throw capture.failure;
    return capture;
  }

  private constructor(element: HTMLMediaElement, startCapture: StartCapture) {
    super();
    this.#element = element;
    this.#startCapture = startCapture;
    const on = (type: keyof HTMLMediaElementEventMap, listener: () => unknown): void =>
      element.addEventListener(type, listener, { signal: this.#over.signal });
    const attach = (): void => {
      if (element.error) this.#fail(unplayable(element));
      else if (element.readyState > element.HAVE_NOTHING && !element.ended)
        this.#attaching ??= this.#attach().catch((thrown: unknown) => this.#fail(thrown));
    };
    for (const type of ['loadedmetadata', 'play', 'seeked', 'error'] as const) on(type, attach);
    for (const type of ['ended', 'emptied'] as const) on(type, () => this.#attaching && this.stop());
    on('seeking', () => {
      this.#hasJumped = true;
    });
    on('pause', () => {
      this.#pauseTimer = setTimeout(() => this.#break(), LONG_PAUSE_MS);
    });
    on('play', () => clearTimeout(this.#pauseTimer));
    attach();
  }

  readonly timeOf = (seconds: number): number => Math.min(this.#clock.timeOf(seconds), this.#duration);

  stop(): Promise<void> {
    this.#over.abort();
    clearTimeout(this.#pauseTimer);
    this.#stopped ??= Promise.resolve(this.#detach?.())
      .catch((thrown: unknown) => this.#fail(thrown))
      .then(() => this.feed.finish());
    return this.#stopped;
  }

  async #attach(): Promise<void> {
    const stream = await soundOf(this.#element);
    const stopTracks = (): void => {
      for (const track of stream.getTracks()) track.stop();
    };
    const inner = await this.#startCapture(stream).catch((thrown: unknown) => {
      stopTracks();
      throw thrown;
    });
    if (this.#over.signal.aborted) return inner.stop().finally(stopTracks);
    const port = inner.connect();
    const drained = new Promise<void>((resolve) => {
      port.onmessage = ({ data }: MessageEvent<FeedMessage>) => {
        if ('end' in data) return resolve(port.close());
        inner.release(data.start);
        this.#take(data);
      };
    });
    this.#detach = () =>
      inner
        .stop()
        .then(() => drained)
        .finally(stopTracks);
  }

  #take(block: CapturedBlock): void {
    const element = this.#element;
    const isPlaying = !element.paused && !element.seeking && element.readyState >= element.HAVE_FUTURE_DATA;
    // Sound that comes late was still played, so only silence is left out.
    if (!isPlaying && isSilent(block)) return;
    if (isPlaying) {
      if (this.#hasJumped) this.#break();
      this.#hasJumped = false;
      this.#duration = element.duration || Infinity;
    }
    const { end: start } = this.feed.state;
    this.feed.push(block.channels, block.sampleRate);
    if (isPlaying) this.#clock.note(start, this.feed.state.end, element, performance.now() / 1000);
  }

  /** Ends the utterance. The clock jumps in the middle of the silence, where no word's time can stray. */
  #break(): void {
    if (this.feed.state.end === this.#lastBreak) return;
    this.#clock.jump(this.feed.state.end + BREAK_SECONDS / 2);
    this.feed.push([new Float32Array(BREAK_SECONDS * SAMPLE_RATE)], SAMPLE_RATE);
    this.#lastBreak = this.feed.state.end;
  }

  #fail(thrown: unknown): void {
    const error = asSottoError(thrown, 'audio-unreadable', "The element's sound could not be read");
    if (this.feed.state.end === 0) this.failure ??= error;
    else this.warnings.push({ code: 'audio-truncated', message: `${error.message} The text so far is kept.` });
    void this.stop();
  }
}

const unplayable = ({ localName, currentSrc, error }: HTMLMediaElement): SottoError =>
  new SottoError(
    'audio-unreadable',
    `The <${localName}> could not play ${currentSrc} (${error?.message || 'no cause given'}).`,
  );
