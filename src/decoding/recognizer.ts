import { shortenedWindow } from '../audio/cuts.ts';
import type { AudioWindow } from '../audio/types.ts';
import type { Warning } from '../errors.ts';
import { loadChineseConverter } from '../languages/chinese/convert.ts';
import { historyAfter, isSettled } from '../languages/detection/history.ts';
import type { LazyAdapter } from '../model/lazy-adapter.ts';
import { Meter } from '../model/meter.ts';
import type { Model } from '../model/model.ts';
import type { PassTimings } from '../model/pass-costs.ts';
import { type Tokenizer, tokenizerFor } from '../model/tokenizer.ts';
import type { Pack } from '../pack/types.ts';
import type { Biasing } from '../phrases/biasing.ts';
import type { DeferredNam } from '../phrases/context/deferred-nam.ts';
import { needsChineseTable, PhraseLists } from '../phrases/lists.ts';
import { type AdapterName, type Adapters, adaptersOf, LOSSES, warnOf } from './adapters.ts';
import { CommandSet } from './commands/command-set.ts';
import { hearCommands } from './commands/hear.ts';
import { budgetFor, isWide } from './drafting/choose.ts';
import { finishText } from './finish.ts';
import { MODES, type Mode } from './modes.ts';
import { Passage } from './script/passage.ts';
import type { WindowRequest, WindowResult } from './types.ts';
import { decodeWindow } from './window/decode-window.ts';
import type { WindowTools } from './window/decoding-task.ts';
import { promptsFor } from './window/prompt.ts';

/** Turns windows into words. It takes one call at a time. */
export class Recognizer {
  readonly adapters: Adapters;
  readonly #model: Model;
  readonly #facts: WindowTools['facts'];
  readonly #adapterLanguage: string;
  readonly #gpuTimings?: PassTimings;
  readonly #lists = new PhraseLists();
  #tokenizer?: Tokenizer;
  readonly #cache: WindowTools['cache'] = {};

  /** `gpuTimings` are given where the decoder runs on a real GPU. */
  constructor(pack: Pack, model: Model, gpuTimings?: PassTimings) {
    this.#model = model;
    this.adapters = adaptersOf(pack, model);
    this.#facts = { name: pack.name, ...pack.capabilities };
    this.#adapterLanguage = pack.adapterLanguage;
    this.#gpuTimings = gpuTimings;
  }

  /** Windows that come together are decoded in one batch where the back end can. `onSketch` is for the first. */
  async recognize(
    windows: readonly AudioWindow[],
    request: WindowRequest,
    { signal, onSketch }: { signal?: AbortSignal; onSketch?: (text: string) => void },
  ): Promise<WindowResult[]> {
    const mode = MODES[request.decoding];
    const meters = windows.map(() => new Meter(signal));
    const warnings: Warning[] = [];
    const prompts = await promptsFor(this.#model, request, this.#facts, warnings);
    const { sketcher, networks } = await this.#load(request, warnings);
    const biasing = await meters[0].time('phrases', () => this.#biasingFor(request, networks, meters[0], warnings));
    const passage = request.passage && (await Passage.of(this.#model, request.passage));
    const commands = request.commands && (await CommandSet.of(request.commands, request));
    const lanes = windows.length <= this.#batchSize(request) ? windows.length : 1;
    // A batch writes over the cache, and no partial text follows from its own rows.
    if (lanes > 1) this.#cache.tree = undefined;
    const cache = lanes > 1 ? {} : this.#cache;
    const budget = budgetFor(this.#model, this.#gpuTimings, mode.isAlwaysWide, lanes);
    const draftSources = { budget, sketcher, knowsAllMasks: () => this.#knowsAllMasks(mode).catch(() => false) };

    const works = windows.map((window, index) => async (model: Model): Promise<WindowResult> => {
      const meter = meters[index];
      const prompt = prompts[Math.min(index, prompts.length - 1)];
      const input = { window: shortenedWindow(window), request, prompt, depth: 0 };
      const tools = { model, meter, cache, draftSources, biasing, passage, warnings, facts: this.#facts };
      const decoded = commands
        ? await hearCommands(input, window, tools, commands)
        : await decodeWindow({ ...input, onSketch: index === 0 ? onSketch : undefined }, tools);
      const isUncovered = sketcher && decoded.words.some(({ language }) => language !== sketcher.language);
      if (isUncovered && mode.needs.length > 0) await this.#warnOfNoSketch(mode, warnings);
      const text = commands ? decoded : await finishText(decoded, { window, request, phrases: biasing?.list }, tools);
      const { cost } = meter;
      cost.tokens = decoded.tokens.length + 1;
      // A batch's windows all wait through the same time.
      for (const stage of ['encoder', 'decoder', 'phrases'] as const) cost.ms[stage] /= lanes;
      const batchSize = this.#batchSize({ ...request, history: historyAfter(request.history, decoded) });
      return { ...text, warnings, cost, batchSize, chances: passage?.chances };
    });
    if (lanes > 1) return this.#model.inBatch(works);
    const results: WindowResult[] = [];
    for (const work of works) results.push(await work(this.#model));
    return results;
  }

  /**
   * Waits for the downloads that can change a request's text, so that the text never depends on when they come. It may
   * run beside other calls. A download that has failed is tried again only before a job's first words.
   */
  async fetch(request: WindowRequest): Promise<void> {
    const isFirst = request.history.current === undefined;
    await Promise.all(this.#wanted(request).map((name) => this.adapters[name].fetch(isFirst)));
  }

  #wanted(request: WindowRequest): AdapterName[] {
    const { decoding, language = this.#adapterLanguage, phrases, phraseAttention } = request;
    // A script or a set of commands says more than a sketch could.
    if (request.passage || request.commands) return [];
    const { needs } = MODES[decoding];
    const isCovered = language === this.#adapterLanguage && this.adapters.sketcher.isOffered;
    const ofPhrases: AdapterName[] = phrases && phraseAttention ? ['phrases', 'context'] : [];
    return [...needs, ...(isCovered ? (['sketcher'] as const) : []), ...ofPhrases];
  }

  /** A batch is for greedy decoding with rows to spare, once a language is settled. */
  #batchSize({ decoding, beams, language, history, phraseAttention }: WindowRequest): number {
    const mode = MODES[decoding];
    const knowsLanguage =
      language !== undefined || isSettled(history) || Object.keys(this.#model.tokens.languages).length === 0;
    // Word-piece attention has one store of phrases, and changes the first window's features only.
    const isPlain = beams === 1 && !phraseAttention;
    const budget = budgetFor(this.#model, this.#gpuTimings, mode.isAlwaysWide);
    return mode.batches && isWide(budget) && isPlain && knowsLanguage ? this.#model.batchSize : 1;
  }

  /** Drafts from masks change no text, so only a mode that is made of them waits for the denoiser. */
  async #knowsAllMasks({ needs }: Mode): Promise<boolean> {
    const { denoiser } = this.adapters;
    if (!denoiser.isOffered) return false;
    return (await (needs.includes('denoiser') ? denoiser.get() : denoiser.ifArrived()))?.knowsAllMasks ?? false;
  }

  /** For a language that the sketcher does not cover. A mode that can draft from masks there has lost nothing. */
  async #warnOfNoSketch(mode: Mode, warnings: Warning[]): Promise<void> {
    const warn = warnOf(warnings, LOSSES.denoiser);
    const draftsFromMasks = !mode.refinement && (await this.#knowsAllMasks(mode).catch(warn));
    if (draftsFromMasks === false) warn(`The model's adapters only cover '${this.#adapterLanguage}'.`);
  }

  /** The request's list, if it has one, with a warning for each thing that it must do without. */
  async #biasingFor(
    { phrases, language, chineseTables }: WindowRequest,
    networks: DeferredNam | undefined,
    meter: Meter,
    warnings: Warning[],
  ): Promise<Biasing | undefined> {
    const warnOfTable = warnOf(warnings, 'Chinese phrases were matched only in the script that they are listed in.');
    const tables = needsChineseTable(phrases, language) ? chineseTables : undefined;
    const simplify = tables && (await loadChineseConverter('Hans', tables).catch(warnOfTable));
    const list = await this.#lists.get(phrases, simplify, () => meter.checkpoint());
    if (!list) return undefined;
    this.#tokenizer ??= await tokenizerFor(this.#model).catch(
      warnOf(warnings, 'Listed phrases may be missed more often.'),
    );
    return { list, tokenizer: this.#tokenizer, networks };
  }

  /** The sketcher and the phrase networks that a request takes, with a warning for each that cannot be had. */
  async #load(request: WindowRequest, warnings: Warning[]) {
    const wanted = this.#wanted(request);
    const load = async <Compiled>(name: AdapterName, adapter: LazyAdapter<Compiled>): Promise<Compiled | undefined> =>
      wanted.includes(name) ? adapter.get().catch(warnOf(warnings, LOSSES[name])) : undefined;
    const { sketcher, denoiser, phrases, context } = this.adapters;
    const canSketch = request.decoding !== 'diffusion' || (await load('denoiser', denoiser));
    const networks = phrases.isOffered ? await load('phrases', phrases) : undefined;
    const attention = networks || !phrases.isOffered ? await load('context', context) : undefined;
    return {
      sketcher: canSketch ? await load('sketcher', sketcher) : undefined,
      networks: networks && attention && { retriever: networks.retriever, attention },
    };
  }
}
