import type { AudioWindow } from '../audio/types.ts';
import { ranked } from '../decoding/language/evidence.ts';
import { historyAfter, type LanguageHistory, NO_HISTORY } from '../decoding/language/history.ts';
import type { DecodeSettings, WindowRequest, WindowResult } from '../decoding/types.ts';
import type { Warning } from '../errors.ts';
import type { Cost } from '../model/meter.ts';
import { joinTexts } from '../transcript/join.ts';
import { toSegment } from '../transcript/segments.ts';
import { SentenceStream } from '../transcript/sentence-stream.ts';
import { type PartialText, settledStart } from '../transcript/settled.ts';
import type { Segment, Transcript } from '../transcript/types.ts';
import { type SpacedWord, textOf } from '../transcript/words.ts';
import type { ModelHost } from './model-host.ts';
import { notify } from './notify.ts';
import { RecentText } from './recent-text.ts';
import type { Alternative, TranscribeOptions } from './types.ts';

function toAlternative(words: readonly SpacedWord[]): Alternative {
  const { start: _start, end: _end, language: _language, ...alternative } = toSegment(words, false);
  return alternative;
}

interface Preview extends PartialText {
  window: AudioWindow;
  result: WindowResult;
  /** The settings under which it can stand as the final text, if it can. */
  finalUnder?: DecodeSettings;
}

/** Such a warning waits until its text is kept. */
const isAboutText = ({ code }: Warning): boolean => code === 'repetition-removed' || code === 'language-mismatch';

/** One recording's transcript as it grows. It lives on the page, so it outlasts any worker. */
export class Job {
  settings: DecodeSettings;
  /** How many windows the model would like at once. */
  batchSize = 1;
  /** Other texts for the last window, if the search kept any and the window's text is all final. */
  alternatives: Alternative[] = [];
  /** All the text that is not final. */
  partialText = '';
  readonly #model: ModelHost;
  readonly #options: TranscribeOptions;
  readonly #signal: AbortSignal;
  readonly #started = performance.now();
  readonly #mode: 'file' | 'live';
  readonly #sentences: SentenceStream;
  readonly #recent = new RecentText();
  readonly #segments: Segment[] = [];
  readonly #warnings: Warning[] = [];
  readonly #cost: Cost = { tokens: 0, decoderPasses: 0, ms: { encoder: 0, decoder: 0, phrases: 0 } };
  #history = NO_HISTORY;
  /** The last two of the open window. The later one drafts its next state. */
  #previews: Preview[] = [];

  constructor(
    mode: 'file' | 'live',
    model: ModelHost,
    settings: DecodeSettings,
    options: TranscribeOptions,
    signal: AbortSignal,
  ) {
    this.#mode = mode;
    this.#sentences = new SentenceStream(mode);
    this.#model = model;
    this.settings = settings;
    this.#options = options;
    this.#signal = signal;
  }

  get segments(): readonly Segment[] {
    return this.#segments;
  }

  get text(): string {
    return joinTexts(this.#segments.map(({ text }) => text));
  }

  /** When the first word begins that waits for the next window before it is final. */
  get heldFrom(): number {
    return this.#sentences.held[0]?.start ?? Infinity;
  }

  /** Seconds of speech in each language. */
  get languages(): LanguageHistory['seconds'] {
    return this.#history.seconds;
  }

  /** Decodes windows for good. */
  async add(windows: readonly AudioWindow[]): Promise<void> {
    if (windows.length === 0) return;
    const last = this.#previews.at(-1);
    const isDecoded =
      last?.finalUnder === this.settings &&
      last.window.start === windows[0].start &&
      last.window.end === windows[0].end;
    const results = isDecoded ? [last.result] : await this.#recognize(windows, {});
    this.#previews = [];
    for (const [index, { words, alternatives = [], challenger, cost, batchSize, warnings }] of results.entries()) {
      this.warn(warnings);
      this.#history = historyAfter(this.#history, { words, challenger });
      this.batchSize = batchSize;
      this.#cost.tokens += cost.tokens;
      const atSeam = this.#sentences.held.length > 0 || windows[index].overlapFrom !== undefined;
      this.alternatives = atSeam ? [] : alternatives.map(toAlternative);
      this.#recent.add(words, windows[index].overlapFrom);
      this.#emit(this.#sentences.add(windows[index], words));
    }
    this.partialText = textOf(this.#sentences.held);
  }

  /** Decodes a window that is still growing. One that is `paused` gets full care, so that `add` can take its text. */
  async preview(window: AudioWindow, paused: boolean): Promise<void> {
    const finalUnder = paused ? this.settings : undefined;
    const [result] = await this.#recognize([window], paused ? {} : { partial: true, beams: 1 });
    this.warn(result.warnings.filter((warning) => !isAboutText(warning)));
    this.#previews = [...this.#previews.slice(-1), { window, words: result.words, result, finalUnder }];
    this.partialText = textOf(this.#sentences.preview(window, result.words));
  }

  /** Keeps the start of the growing window, if its last two partial texts agree on it, and gives the time to go on from. */
  settle(): number | undefined {
    // Previews are greedy, and whoever asks for beams wants them for all of the text.
    if (this.#previews.length < 2 || this.settings.beams > 1) return undefined;
    const [before, now] = this.#previews;
    const settled = !now.result.warnings.some(isAboutText) && settledStart(before, now);
    if (!settled) return undefined;
    const words = now.words.slice(0, settled.count);
    this.#previews = [];
    this.#history = historyAfter(this.#history, { words, challenger: now.result.challenger });
    this.#cost.tokens += Math.round((now.result.tokens.length * words.length) / now.words.length);
    this.#recent.add(words);
    this.#emit(this.#sentences.settle(now.window, now.words, settled.count, settled.time));
    this.partialText = textOf([...this.#sentences.held, ...now.words.slice(settled.count)]);
    return settled.time;
  }

  /** Gives out any sentence that waits for a window, where none starts before `position`. */
  reach(position: number): void {
    this.#emit(this.#sentences.flushBefore(position));
  }

  warn(warnings: readonly Warning[]): void {
    for (const warning of warnings) {
      if (this.#warnings.some(({ message }) => message === warning.message)) continue;
      this.#warnings.push(warning);
      notify(this.#options.onWarning, warning);
    }
  }

  finish(duration: number): Transcript {
    this.#emit(this.#sentences.flush());
    const { tokens, decoderPasses, ms } = this.#cost;
    const total = performance.now() - this.#started;
    return {
      text: this.text,
      language: this.settings.language ?? ranked(this.#history.seconds)[0] ?? 'und',
      duration,
      segments: this.#segments,
      warnings: this.#warnings,
      stats: { backend: this.#model.placement.backend, tokens, decoderPasses, ms: { ...ms, total } },
    };
  }

  async #recognize(
    windows: readonly AudioWindow[],
    changes: Partial<WindowRequest>,
  ): ReturnType<ModelHost['recognize']> {
    const earlier = this.#previews.findLast(({ window }) => window.start === windows[0].start)?.result.tokens;
    // A live utterance's text is final, full stop and all.
    const pause = this.#mode === 'file' ? this.#sentences.pauseBefore(windows[0]) : Infinity;
    const contexts = windows.map((_, index) => (index === 0 ? this.#recent.before(pause) : this.#recent.sentences));
    const request = { ...this.settings, history: this.#history, contexts, earlier, ...changes };
    const { onDraft } = this.#options;
    let decoding = true;
    // A sketch comes by a channel of its own, and so may arrive after its window's result.
    const onSketch = (text: string): void => {
      if (decoding && !this.#signal.aborted) notify(onDraft, text);
    };
    const results = await this.#model.recognize(windows, request, this.#signal, onDraft && onSketch);
    decoding = false;
    for (const { cost } of results) {
      this.#cost.decoderPasses += cost.decoderPasses;
      for (const stage of ['encoder', 'decoder', 'phrases'] as const) this.#cost.ms[stage] += cost.ms[stage];
    }
    return results;
  }

  #emit(sentences: readonly SpacedWord[][]): void {
    for (const words of sentences) {
      this.#signal.throwIfAborted();
      const segment = toSegment(words, this.#options.words ?? false);
      this.#segments.push(segment);
      notify(this.#options.onSegment, segment);
    }
  }
}
