import type { AudioWindow } from '../audio/types.ts';
import type { DecodedText, DecodeSettings, WindowRequest, WindowResult } from '../decoding/types.ts';
import type { Warning } from '../errors.ts';
import { ranked } from '../languages/detection/evidence.ts';
import { historyAfter, type LanguageHistory, NO_HISTORY } from '../languages/detection/history.ts';
import { addCost, noCost } from '../model/meter.ts';
import { clock } from '../transcript/clock.ts';
import { joinTexts } from '../transcript/join.ts';
import { forReader } from '../transcript/segment-words.ts';
import { toSegment } from '../transcript/segments.ts';
import { SentenceStream } from '../transcript/sentence-stream.ts';
import type { Segment, Transcript } from '../transcript/types.ts';
import type { SpacedWord } from '../transcript/words.ts';
import type { ModelHost } from './model-host.ts';
import { notify } from './notify.ts';
import { RecentText } from './recent-text.ts';
import type { TranscribeOptions } from './types.ts';

const NO_COMMAND: Warning = {
  code: 'no-command',
  message: 'Some speech was none of the commands, and was not written.',
};

/** One recording's transcript as it grows. It lives on the page, so it outlasts any worker. */
export class Job {
  settings: DecodeSettings;
  /** How many windows the model would like at once. */
  batchSize = 1;
  readonly cost = noCost();
  readonly segments: Segment[] = [];
  protected readonly sentences = new SentenceStream('file');
  readonly options: TranscribeOptions;
  readonly signal: AbortSignal;
  protected readonly model: ModelHost;
  readonly #started = performance.now();
  readonly #recent = new RecentText();
  readonly #warnings: Warning[] = [];
  #history = NO_HISTORY;

  constructor(model: ModelHost, settings: DecodeSettings, options: TranscribeOptions, signal: AbortSignal) {
    this.model = model;
    this.settings = settings;
    this.options = options;
    this.signal = signal;
  }

  get text(): string {
    return joinTexts(this.segments.map(({ text }) => text));
  }

  /** The start of the first word that is held back until the next window has been decoded. */
  get heldFrom(): number {
    return this.sentences.held[0]?.start ?? Infinity;
  }

  /** Seconds of speech in each language. */
  get languages(): LanguageHistory['seconds'] {
    return this.#history.seconds;
  }

  expect(window: AudioWindow): void {
    this.model.expect(window);
  }

  /** Decodes windows, and adds their words to the transcript. */
  async add(windows: readonly AudioWindow[]): Promise<void> {
    if (windows.length === 0) return;
    const results = await this.recognize(windows, this.sentences.pauseBefore(windows[0]));
    for (const [index, result] of results.entries()) this.keep(windows[index], result);
  }

  /** Says that no later window starts before `position`, which releases any held sentence that none can continue. */
  reach(position: number): void {
    this.emit(this.sentences.flushBefore(position));
  }

  warn(warnings: readonly Warning[]): void {
    for (const warning of warnings) {
      if (this.#warnings.some(({ message }) => message === warning.message)) continue;
      this.#warnings.push(warning);
      notify(this.options.onWarning, warning);
    }
  }

  async finish(duration: number): Promise<Transcript> {
    this.reach(Infinity);
    const { start = 0 } = this.options;
    if (this.segments.length === 0 && start < duration && !this.#warnings.some(({ code }) => code === 'no-command')) {
      const found = `No speech was found${start > 0 ? ` after ${clock(start)}` : ''}, so there is no text.`;
      this.warn([
        { code: 'no-speech', message: `${found} Check that this is the right recording, track or microphone.` },
      ]);
    }
    const ms = { ...this.cost.ms, total: performance.now() - this.#started };
    return {
      text: this.text,
      language: this.settings.language ?? ranked(this.languages)[0] ?? 'und',
      duration,
      segments: this.segments,
      warnings: this.#warnings,
      stats: { backend: this.model.placement.backend, ...this.cost, ms },
    };
  }

  /** `pause` is the silence before the first window's speech. */
  protected async recognize(windows: readonly AudioWindow[], pause: number, changes: Partial<WindowRequest> = {}) {
    const contexts = windows.map((_, index) => (index === 0 ? this.#recent.before(pause) : this.#recent.sentences));
    const request = { ...this.settings, history: this.#history, contexts, ...changes };
    const { onDraft } = this.options;
    let decoding = true;
    // A sketch comes by a channel of its own, and so may arrive after its window's result.
    const onSketch = (text: string): void => {
      if (decoding && !this.signal.aborted) notify(onDraft, text);
    };
    const results = await this.model.recognize(windows, request, this, onDraft && onSketch);
    decoding = false;
    // Tokens count only once their text is kept.
    for (const { cost } of results) addCost(this.cost, { ...cost, tokens: 0 });
    return results;
  }

  protected keep(window: AudioWindow, result: WindowResult): void {
    this.warn(result.warnings);
    this.batchSize = result.batchSize;
    this.remember(result, result.cost.tokens, window.overlapFrom);
    if (result.commands?.others) this.warn([{ ...NO_COMMAND }]);
    this.emit(result.commands?.heard ?? this.sentences.add(window, result.words));
  }

  /** Makes a text the context of what follows. */
  protected remember(text: DecodedText, tokens: number, overlapFrom?: number): void {
    this.#history = historyAfter(this.#history, text);
    this.#recent.add(text.words, overlapFrom);
    this.cost.tokens += tokens;
  }

  protected emit(sentences: readonly SpacedWord[][]): void {
    for (const words of sentences) this.give(toSegment(words, true));
  }

  /** Hands a final segment to the user. It still lists its words. */
  protected give(worded: Segment): void {
    this.signal.throwIfAborted();
    const segment = forReader(worded, this.options.words ?? false);
    this.segments.push(segment);
    notify(this.options.onSegment, segment);
  }
}
