import type { AudioWindow } from '../audio/types.ts';
import { PhraseLists } from '../phrases/lists.ts';
import type { PhraseIndex } from '../phrases/phrase-index.ts';
import { respell } from '../phrases/respell.ts';
import { startBias } from '../phrases/trie-bias.ts';
import { trimToSpeech } from '../transcript/timing.ts';
import type { SpacedWord } from '../transcript/words.ts';
import { type Fault, faultOf, isNoise, scoresBadly } from './faults.ts';
import { Meter } from './meter.ts';
import type { Model } from './model.ts';
import { promptTokens } from './opening.ts';
import { Reading } from './reading.ts';
import { type Hypothesis, meanLogProbability } from './search.ts';
import { bestPause, quietestMoment, splitWindow } from './split-window.ts';
import { beamSearch, greedy } from './strategies.ts';
import { tokenDrafter } from './token-drafter.ts';
import type { WindowRequest, WindowResult } from './types.ts';

const RETRY_BEAMS = 5;
const DRAFT_ROWS = 63;
/** A window with no pause is cut only if both halves can hold a few words. */
const SHORTEST_BLIND_SPLIT = 6;

/** What stays the same through a window's attempts. */
interface Job {
  prompt: number[];
  phrases: PhraseIndex | undefined;
  meter: Meter;
}

type Heard = Omit<WindowResult, 'cost' | 'warnings'>;

/** Turns windows into words, and tries again where the first attempt went wrong. It takes one window at a time. */
export class Recognizer {
  readonly #model: Model;
  readonly #lists = new PhraseLists();

  constructor(model: Model) {
    this.#model = model;
  }

  async recognize(window: AudioWindow, request: WindowRequest, signal?: AbortSignal): Promise<WindowResult> {
    const meter = new Meter(signal);
    const { tokens: prompt, warnings } = await promptTokens(this.#model, request.prompt);
    const phrases = await meter.time('phrases', () => this.#lists.get(request.phrases));
    const heard = await this.#hear(window, request, { prompt, phrases, meter });
    const words = trimToSpeech(heard.words, window.speech);
    meter.cost.tokens = heard.tokens.length + 1;
    return { ...heard, words: phrases ? respell(words, phrases) : words, warnings, cost: meter.cost };
  }

  async #hear(window: AudioWindow, request: WindowRequest, job: Job): Promise<Heard> {
    const { melBins } = this.#model.dimensions;
    const mel = { rows: window.mel.length / melBins, width: melBins, data: window.mel };
    await job.meter.time('encoder', () => this.#model.hear(mel));
    const { heard, cut, fault } = await job.meter.time('decoder', () => this.#read(window, request, job));
    if (cut === undefined) return heard;

    const parts: Heard = { ...heard, words: [], tokens: [] };
    for (const part of splitWindow(window, cut, melBins)) {
      const { words, tokens } = await this.#hear(
        part,
        { ...request, language: heard.language, earlier: undefined },
        job,
      );
      parts.words.push(...words);
      parts.tokens.push(...tokens);
    }
    // The whole window had more context, so it stands unless its parts found the speech that it missed.
    return fault === 'skipped' && parts.words.length < heard.words.length + 2 ? heard : parts;
  }

  /** Decodes the window that the model holds, and says where to cut it if its halves would fare better. */
  async #read(
    window: AudioWindow,
    request: WindowRequest,
    { prompt, phrases, meter }: Job,
  ): Promise<{ heard: Heard; cut?: number; fault?: Fault }> {
    const { vocabulary, tokens } = this.#model;
    const reading = new Reading(this.#model, window, request, meter);
    const drafter =
      request.earlier && request.decoding !== 'sequential' ? tokenDrafter(request.earlier, DRAFT_ROWS) : undefined;
    await reading.open(prompt, drafter);
    const heard = (hypothesis?: Hypothesis, words: SpacedWord[] = []): Heard => ({
      words,
      tokens: hypothesis?.tokens ?? [],
      language: reading.language,
      votes: hypothesis ? reading.votes : request.votes,
    });

    const bias = phrases && startBias(phrases, vocabulary, tokens.endOfText);
    const strategy = request.beams > 1 ? beamSearch(request.beams) : greedy;
    const first = await reading.search(prompt, { strategy, bias, drafter });
    if (isNoise(first, reading.noSpeech) || (request.partial && first.ending === 'loop')) return { heard: heard() };
    const words = await reading.words(first);
    if (request.partial) return { heard: heard(first, words) };

    const fault = faultOf(window, first, words);
    const cut = fault && this.#cutFor(fault, window);
    const stuck = first.ending === 'loop';
    if (cut !== undefined || !(stuck || scoresBadly(first))) return { heard: heard(first, words), cut, fault };

    const retry = { strategy: beamSearch(Math.max(request.beams, RETRY_BEAMS)), bias, breakLoops: true };
    const second = await reading.search(stuck ? [] : prompt, retry);
    const better = stuck || (second.ending === 'end' && meanLogProbability(second) > meanLogProbability(first));
    return { heard: better ? heard(second, await reading.words(second)) : heard(first, words) };
  }

  #cutFor(fault: Fault, window: AudioWindow): number | undefined {
    const pause = bestPause(window);
    if (pause !== undefined || fault === 'repeats' || window.end - window.start < SHORTEST_BLIND_SPLIT) return pause;
    return quietestMoment(window, this.#model.dimensions.melBins);
  }
}
