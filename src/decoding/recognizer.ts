import { restoreTimes, shortenedWindow } from '../audio/cuts.ts';
import type { AudioWindow } from '../audio/types.ts';
import { messageOf, type Warning } from '../errors.ts';
import { Meter } from '../model/meter.ts';
import type { Model } from '../model/model.ts';
import type { PassTimings } from '../model/pass-costs.ts';
import type { Pack } from '../pack/types.ts';
import { Biasing } from '../phrases/biasing.ts';
import { respell } from '../phrases/boost/respell.ts';
import { type PhraseList, PhraseLists } from '../phrases/lists.ts';
import { trimToSpeech } from '../transcript/timing.ts';
import type { SpacedWord } from '../transcript/words.ts';
import { type Adapters, adaptersOf } from './adapters.ts';
import { budgetFor, isWide } from './drafting/choose.ts';
import type { Sketcher } from './drafting/sketcher.ts';
import { historyAfter, isSettled } from './language/history.ts';
import { MODES, type Mode } from './modes.ts';
import type { DecodingMode, WindowRequest, WindowResult } from './types.ts';
import { decodeWindow } from './window/decode-window.ts';
import { contextTokens, givenTokens } from './window/prompt.ts';
import { PromptCache } from './window/prompt-cache.ts';

export interface WindowCallbacks {
  signal?: AbortSignal;
  onSketch?: (text: string) => void;
}

/** Turns windows into words. It takes one call at a time. */
export class Recognizer {
  readonly #model: Model;
  readonly #adapters: Adapters;
  readonly #adapterLanguage: string;
  readonly #gpuTimings?: PassTimings;
  readonly #lists = new PhraseLists();
  readonly #promptCache = new PromptCache();

  /** `gpuTimings` are given where the decoder runs on a real GPU. */
  constructor(pack: Pack, model: Model, gpuTimings?: PassTimings) {
    this.#model = model;
    this.#adapters = adaptersOf(pack, model);
    this.#adapterLanguage = pack.adapterLanguage;
    this.#gpuTimings = gpuTimings;
  }

  /** Windows that come together are decoded in one batch where the back end can. `onSketch` is for the first. */
  async recognize(
    windows: readonly AudioWindow[],
    request: WindowRequest,
    { signal, onSketch }: WindowCallbacks,
  ): Promise<WindowResult[]> {
    const mode = MODES[request.decoding];
    const meters = windows.map(() => new Meter(signal));
    const warnings: Warning[] = [];
    const given = await givenTokens(this.#model, request.prompt, warnings);
    const said = await Promise.all(windows.map((_, index) => contextTokens(this.#model, request.contexts?.[index])));
    const sketcher = await this.#sketcherFor(request.decoding, warnings);
    const phrases = await meters[0].time('phrases', () => this.#lists.get(request.phrases));
    const biasing = phrases && (await this.#biasing(phrases, request, warnings));
    const lanes = windows.length <= this.#batchSize(request) ? windows.length : 1;
    if (lanes > 1) this.#promptCache.clear();
    const promptCache = lanes > 1 ? undefined : this.#promptCache;
    const budget = budgetFor(this.#model, this.#gpuTimings, mode.isAlwaysWide, lanes);
    const drafting = { budget, sketcher, knowsAllMasks: () => this.#knowsAllMasks(mode).catch(() => false) };

    const works = windows.map((window, index) => async (model: Model): Promise<WindowResult> => {
      const meter = meters[index];
      const input = { window: shortenedWindow(window), request, prompt: { given, context: said[index] }, depth: 0 };
      const tools = { model, meter, promptCache, drafting, biasing, warnings };
      const decoded = await decodeWindow({ ...input, onSketch: index === 0 ? onSketch : undefined }, tools);
      const isUncovered = sketcher && decoded.words.some(({ language }) => language !== sketcher.language);
      if (isUncovered) await this.#warnOfNoSketch(request.decoding, warnings);
      const words = trimToSpeech(restoreTimes(decoded.words, window), window.speech);
      const { cost } = meter;
      cost.tokens = decoded.tokens.length + 1;
      // A batch's windows all wait through the same time.
      for (const stage of ['encoder', 'decoder', 'phrases'] as const) cost.ms[stage] /= lanes;
      const batchSize = this.#batchSize({ ...request, history: historyAfter(request.history, decoded) });
      const spell = (heard: SpacedWord[]): SpacedWord[] => (phrases ? respell(heard, phrases.index) : heard);
      const alternatives = decoded.alternatives?.map(spell);
      return { ...decoded, words: spell(words), alternatives, warnings, cost, batchSize };
    });
    if (lanes > 1) return this.#model.inBatch(works);
    const results: WindowResult[] = [];
    for (const work of works) results.push(await work(this.#model));
    return results;
  }

  /** Fetches what `auto` takes for such a request in `language`. It may run beside other calls. */
  async prefetch({ phrases }: WindowRequest, language: string): Promise<void> {
    const adapters = this.#adapters;
    if (language === this.#adapterLanguage && adapters.sketcher.isOffered) {
      await Promise.all([adapters.sketcher.prefetch(), phrases && adapters.phrases.prefetch()]);
    } else if (budgetFor(this.#model, this.#gpuTimings, false).maskRows > 0) await adapters.denoiser.prefetch();
  }

  /** Compiles the sketcher if it has arrived, so that the next window need not. */
  async prepare(): Promise<void> {
    await this.#sketcherFor('auto', []);
  }

  /** A batch is for greedy decoding with rows to spare, once a language is settled. */
  #batchSize({ decoding, beams, language, history, phraseAttention }: WindowRequest): number {
    const mode = MODES[decoding];
    const knowsLanguage =
      language !== undefined || isSettled(history) || Object.keys(this.#model.tokens.languages).length === 0;
    // Word-piece attention has one store of phrases, and changes the first window's features only.
    const isPlain = beams === 1 && !phraseAttention;
    return mode.batches &&
      isWide(budgetFor(this.#model, this.#gpuTimings, mode.isAlwaysWide)) &&
      isPlain &&
      knowsLanguage
      ? this.#model.batchSize
      : 1;
  }

  async #knowsAllMasks({ waitsFor }: Mode): Promise<boolean> {
    const { denoiser } = this.#adapters;
    const ready = denoiser.isOffered ? await denoiser.available(waitsFor.includes('denoiser')) : undefined;
    return ready?.knowsAllMasks ?? false;
  }

  /** For a language that the sketcher does not cover. A mode that can draft from masks there has lost nothing. */
  async #warnOfNoSketch(name: DecodingMode, warnings: Warning[]): Promise<void> {
    const mode = MODES[name];
    if (!mode.waitsFor.includes('sketcher')) return;
    try {
      if (!mode.refinement && (await this.#knowsAllMasks(mode))) return;
      warnings.push(modeUnavailable(name, `The model's adapters only cover '${this.#adapterLanguage}'.`));
    } catch (thrown) {
      warnings.push(modeUnavailable(name, messageOf(thrown)));
    }
  }

  /** Only a mode that waits for the sketcher warns of its absence. The others lose nothing but time. */
  async #sketcherFor(name: DecodingMode, warnings: Warning[]): Promise<Sketcher | undefined> {
    const { waitsFor, refinement } = MODES[name];
    const { sketcher, denoiser } = this.#adapters;
    const waits = waitsFor.includes('sketcher');
    try {
      if (refinement && waitsFor.includes('denoiser')) await denoiser.get();
      return await sketcher.available(waits);
    } catch (thrown) {
      if (waits) warnings.push(modeUnavailable(name, messageOf(thrown)));
      return undefined;
    }
  }

  async #biasing(
    list: PhraseList,
    { decoding, phraseAttention }: WindowRequest,
    warnings: Warning[],
  ): Promise<Biasing> {
    const { phrases, context } = this.#adapters;
    const warn =
      (loss: string) =>
      (thrown: unknown): undefined => {
        warnings.push({ code: 'adapters-unavailable', message: `${loss} ${messageOf(thrown)}` });
      };
    const attention = phraseAttention
      ? await context.get().catch(warn('phraseAttention could not be used, so phrases were found without it.'))
      : undefined;
    if (!phrases.isOffered) return new Biasing(this.#model, list);
    const networks = await phrases
      .available(MODES[decoding].waitsFor.includes('phrases'))
      .catch(warn('The phrase networks could not be loaded, so listed phrases may be missed more often.'));
    return new Biasing(this.#model, list, networks && { ...networks, attention });
  }
}

function modeUnavailable(mode: DecodingMode, cause: string): Warning {
  return {
    code: 'adapters-unavailable',
    message: `decoding: '${mode}' could not be used, so the text was decoded without a sketch. ${cause}`,
  };
}
