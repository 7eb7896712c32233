import { spliceOut } from './cuts.ts';
import { levelSpeech, levelsOf } from './gain.ts';
import type { Block } from './input/recording.ts';
import { MonoStream } from './mono-stream.ts';
import { SampleQueue } from './sample-queue.ts';
import { CHUNK, SpeechSpans } from './speech-spans.ts';
import { type AudioWindow, FRAMES_PER_SECOND, framesToEncode, LEVEL_SECONDS, SAMPLE_RATE, type Span } from './types.ts';
import type { VoiceDetector } from './vad/detector.ts';
import { windowMel } from './window-mel.ts';
import { type Outlook, planWindow, type WindowPlan, windowStart } from './window-plan.ts';

/** The most chunks that the detector judges in one run. Files wait for a full batch, which is cheaper. */
const BATCH = 128;
const MIX_SECONDS = { file: 0.25, live: CHUNK / SAMPLE_RATE };

/** Takes in audio and gives out windows, for files and for live sound. It holds only what a window may still need. */
export class Windower {
  /** The time of the first sample, in seconds. */
  origin = 0;
  readonly #detector: Pick<VoiceDetector, 'judge'>;
  readonly #melBins: number;
  readonly #live: boolean;
  readonly #samples = new SampleQueue();
  readonly #speech = new SpeechSpans();
  readonly #mono: MonoStream;
  /** How many samples the detector has been given, and its latest answer if that has not been read yet. */
  #asked = 0;
  #answer: Promise<Float32Array> | undefined;
  #from = 0;
  #inputEnded = false;

  constructor(detector: Pick<VoiceDetector, 'judge'>, melBins: number, mode: 'file' | 'live') {
    this.#detector = detector;
    this.#melBins = melBins;
    this.#live = mode === 'live';
    this.#mono = new MonoStream(MIX_SECONDS[mode], (samples) => this.#samples.push(samples));
  }

  /** The time up to which audio has come in. */
  get received(): number {
    return this.origin + this.#mono.seconds;
  }

  /** The time before which no later window starts. */
  get position(): number {
    return this.#timeOf(windowStart(this.#outlook()));
  }

  /** Whether the input has ended and all of it has been judged. */
  get ended(): boolean {
    return this.#inputEnded && this.#speech.judged >= this.#samples.end;
  }

  /** Whether `judge` has work to do. */
  get canJudge(): boolean {
    if (this.#inputEnded) return !this.ended;
    return this.#samples.end - this.#asked >= (this.#live ? CHUNK : BATCH * CHUNK);
  }

  /** The time at which the latest speech ends. */
  get speechEnd(): number {
    return this.#timeOf(this.#speech.spans.at(-1)?.end ?? 0);
  }

  push(block: Block): void {
    this.#mono.push(block);
  }

  endInput(): void {
    this.#mono.flush();
    this.#inputEnded = true;
  }

  /**
   * Looks for speech in the next batch of audio. For a file, the result is read at the next call, so that another
   * worker can compute it meanwhile.
   */
  async judge(): Promise<void> {
    if (this.#answer) this.#note(await this.#answer);
    this.#answer = this.#ask();
    if (!this.#live || !this.#answer) return;
    this.#note(await this.#answer);
    this.#answer = undefined;
  }

  #ask(): Promise<Float32Array> | undefined {
    const waiting = (this.#samples.end - this.#asked) / CHUNK;
    const length = CHUNK * Math.min(BATCH, this.#inputEnded ? Math.ceil(waiting) : Math.floor(waiting));
    if (length <= 0) return undefined;
    const heard = this.#samples.view(this.#asked, this.#asked + length);
    this.#asked += length;
    if (heard.length === length) return this.#detector.judge(heard);
    const padded = new Float32Array(length);
    padded.set(heard);
    return this.#detector.judge(padded);
  }

  #note(probabilities: Float32Array): void {
    for (const probability of probabilities) this.#speech.push(probability);
    this.#samples.dropBefore(windowStart(this.#outlook()));
  }

  plan(): WindowPlan | undefined {
    return planWindow(this.#outlook());
  }

  /** Has the next window start at this time, if that is later than it would. */
  skipTo(time: number): void {
    this.#from = Math.max(this.#from, Math.round((time - this.origin) * SAMPLE_RATE));
    this.#speech.dropBefore(this.#from);
  }

  /** The power of a planned window's sound as it was recorded, in each `LEVEL_SECONDS`. */
  levels({ start, end }: WindowPlan): Float32Array {
    const levels = levelsOf(this.#samples.view(start, end), LEVEL_SECONDS * SAMPLE_RATE);
    return Float32Array.from(levels, (level) => level ** 2);
  }

  /** Makes the planned window. If it is closed, the windower moves past it. */
  take({ start, end, closed, next, cuts }: WindowPlan): AudioWindow {
    const speech = this.#speech.spans
      .filter((span) => span.start < end)
      .map((span) => ({ start: Math.max(span.start, start) - start, end: Math.min(span.end, end) - start }));
    const inWindow = (span: Span): Span => ({ start: span.start - start, end: span.end - start });
    const samples = spliceOut(levelSpeech(this.#samples.view(start, end), speech), cuts.map(inWindow));
    const frames = framesToEncode(Math.ceil((samples.length * FRAMES_PER_SECOND) / SAMPLE_RATE));
    const window: AudioWindow = {
      start: this.#timeOf(start),
      end: this.#timeOf(end),
      mel: windowMel(samples, this.#melBins, frames),
      speech: speech.map((span) => ({ start: this.#timeOf(start + span.start), end: this.#timeOf(start + span.end) })),
    };
    if (cuts.length > 0)
      window.cuts = cuts.map((cut) => ({ start: this.#timeOf(cut.start), end: this.#timeOf(cut.end) }));
    if (closed) {
      if (next < end) window.overlapFrom = this.#timeOf(next);
      this.#from = next;
      this.#speech.dropBefore(this.ended && next === this.#samples.end ? Number.POSITIVE_INFINITY : next);
    }
    return window;
  }

  #outlook(): Outlook {
    const { ended } = this;
    const known = ended ? this.#samples.end : Math.min(this.#speech.settled, this.#samples.end);
    return { from: this.#from, spans: this.#speech.spans, known, ended, live: this.#live };
  }

  #timeOf(place: number): number {
    return Math.min(this.origin + place / SAMPLE_RATE, this.received);
  }
}
