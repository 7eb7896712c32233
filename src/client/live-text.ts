import type { AudioWindow } from '../audio/types.ts';
import type { DecodeSettings, WindowRequest, WindowResult } from '../decoding/types.ts';
import type { Warning } from '../errors.ts';
import { toSegment } from '../transcript/segments.ts';
import { SentenceStream } from '../transcript/sentence-stream.ts';
import { settledStart } from '../transcript/settled.ts';
import type { Segment } from '../transcript/types.ts';
import { type SpacedWord, textOf } from '../transcript/words.ts';
import { Job } from './job.ts';
import { retimed } from './retimed.ts';
import type { Alternative, LiveOptions } from './types.ts';

interface Preview extends WindowResult {
  window: AudioWindow;
  /** Set if this preview can serve as the final text, for as long as the job still has these settings. */
  finalUnder?: DecodeSettings;
}

/** A warning about a preview's text is given only if that text becomes final. */
const isAboutText = ({ code }: Warning): boolean => code === 'repetition-removed' || code === 'language-mismatch';

function toAlternative(words: readonly SpacedWord[]): Alternative {
  const { start: _start, end: _end, language: _language, ...alternative } = toSegment(words, false);
  return alternative;
}

/** A job whose last window is still growing, and is shown as it grows. */
export class LiveText extends Job {
  declare readonly options: LiveOptions;
  /** All the text that is not final. */
  partialText = '';
  /** Puts times on the source's own clock, if it has one. */
  timeOf?: (seconds: number) => number;
  protected override readonly sentences = new SentenceStream('live');
  /** The last two previews of the open window. The later one is the draft for the next. */
  #previews: Preview[] = [];

  /** Decodes the open window's final text. It returns the search's other texts, if no words are held back. */
  async close(window: AudioWindow): Promise<Alternative[]> {
    const last = this.#previews.at(-1);
    const isDecoded =
      last?.finalUnder === this.settings && last.window.start === window.start && last.window.end === window.end;
    const result = isDecoded ? last : await this.#decode(window);
    const atSeam = this.sentences.held.length > 0 || window.overlapFrom !== undefined;
    this.#previews = [];
    this.keep(window, result);
    this.partialText = textOf(this.sentences.held);
    return atSeam ? [] : (result.alternatives ?? []).map(toAlternative);
  }

  /** Decodes a window that is still growing. If it is `paused`, it is decoded as a final one, so that `close` can reuse it. */
  async preview(window: AudioWindow, paused: boolean): Promise<void> {
    const finalUnder = paused ? this.settings : undefined;
    const result = await this.#decode(window, paused ? {} : { partial: true, beams: 1 });
    this.warn(result.warnings.filter((warning) => !isAboutText(warning)));
    this.#previews = [...this.#previews.slice(-1), { ...result, window, finalUnder }];
    this.partialText = textOf(this.sentences.preview(window, result.words));
  }

  /** Keeps the start of the growing window, if its last two partial texts agree on it, and gives the time to go on from. */
  settle(): number | undefined {
    const [before, now] = this.#previews;
    // Previews are greedy, so with beams none of their words may be kept. A command must be decoded whole too.
    const isWhole = this.settings.beams > 1 || this.settings.commands;
    const settled = now && !isWhole && !now.warnings.some(isAboutText) && settledStart(before, now);
    if (!settled) return undefined;
    const { count, time } = settled;
    this.#previews = [];
    this.remember(
      { ...now, words: now.words.slice(0, count) },
      Math.round((now.tokens.length * count) / now.words.length),
    );
    this.emit(this.sentences.settle(now.window, now.words, count, time));
    this.partialText = textOf([...this.sentences.held, ...now.words.slice(count)]);
    return time;
  }

  protected override give(segment: Segment): void {
    super.give(this.timeOf ? retimed(segment, this.timeOf) : segment);
  }

  async #decode(window: AudioWindow, changes: Partial<WindowRequest> = {}): Promise<WindowResult> {
    const earlier = this.#previews.findLast((preview) => preview.window.start === window.start)?.tokens;
    // An utterance's text is final, full stop and all, as if a long pause had followed it.
    return (await this.recognize([window], Infinity, { earlier, ...changes }))[0];
  }
}
