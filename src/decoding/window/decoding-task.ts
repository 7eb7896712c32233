import { type AudioWindow, FRAMES_PER_SECOND, type Span } from '../../audio/types.ts';
import { CACHE_SLOTS } from '../../model/lane.ts';
import { LogitFilter } from '../../model/logit-filters.ts';
import type { Meter } from '../../model/meter.ts';
import type { Model } from '../../model/model.ts';
import { MAX_PASS_ROWS, MAX_TOP_K } from '../../ops/ops.ts';
import type { Matrix } from '../../ops/weights.ts';
import { groupWords, type SpacedWord, type TimedPiece } from '../../transcript/words.ts';
import { type Refinement, refineSketch, timedPieces } from '../diffusion/refine.ts';
import type { TokenProposer } from '../drafting/proposer.ts';
import type { Sketch } from '../drafting/sketch.ts';
import type { Stretch } from '../language/changes.ts';
import { type LanguageProbabilities, languageProbabilities } from '../language/evidence.ts';
import type { Drafter } from '../search/draft.ts';
import { Prefix } from '../search/prefix.ts';
import { PrefixTree } from '../search/prefix-tree.ts';
import { type Hypothesis, type SearchOptions, search } from '../search/search.ts';
import type { WindowRequest } from '../types.ts';
import { startFrames } from './alignment.ts';
import type { DecodingContext } from './context.ts';
import { recountDigits } from './digits.ts';
import { openingTokens, type Prompt, promptTokens } from './prompt.ts';
import type { PromptCache } from './prompt-cache.ts';
import { audioFrames } from './split.ts';

/** Enough for a retry's beams, and for telling the language. */
const PLAIN_TOP_K = 10;

/** What the first pass tells of a window. */
export interface FirstPass {
  /** Whisper's own probability that the window holds no speech. */
  noSpeech: number;
  probabilities: LanguageProbabilities;
  stretches: Stretch[];
}

/** The decoder at work on one encoded window. It is good until the model encodes another. */
export class DecodingTask {
  /** The language to write in. At first it is the one expected. */
  language: string;
  /** Set once the text before the window seems to have misled the decoder. */
  ignoresContext = false;
  readonly #model: Model;
  readonly #window: AudioWindow;
  readonly #request: WindowRequest;
  readonly #meter: Meter;
  readonly #prompt: Prompt;
  readonly #promptCache?: PromptCache;
  #tree: PrefixTree;

  constructor(
    window: AudioWindow,
    request: WindowRequest,
    { model, meter, prompt, promptCache }: Pick<DecodingContext, 'model' | 'meter' | 'prompt' | 'promptCache'>,
  ) {
    this.#model = model;
    this.#window = window;
    this.#request = request;
    this.#meter = meter;
    this.#prompt = prompt;
    this.language = request.language ?? request.history.current ?? 'en';
    this.#tree = this.#newTree();
    this.#promptCache = promptCache;
    if (request.partial) promptCache?.restore(this.#tree, this.prompt, window.start);
  }

  /** The text before the window, unless that is in another language, which would draw the decoder into translating. */
  get context(): readonly number[] {
    const { current = this.language } = this.#request.history;
    return current === this.language && !this.ignoresContext ? this.#prompt.context : [];
  }

  get prompt(): readonly number[] {
    return promptTokens(this.#model, { ...this.#prompt, context: this.context });
  }

  /**
   * Reads the language of the window, and of each of `spans`. The same pass starts on the text in the language expected,
   * which is usually right. It has up to `rows` rows for the spans and the draft.
   */
  async runFirstPass(spans: readonly Span[], drafter: Drafter | undefined, rows: number): Promise<FirstPass> {
    const { tokens } = this.#model;
    const mark = this.#tree.prefix([tokens.startOfTranscript]);
    mark.filter = LogitFilter.control;
    mark.probe = tokens.noSpeech;
    const marks = spans.map((span) => this.#markFor(span));
    const start = this.#start(this.prompt);
    const draft = drafter?.draft(start, []);
    if (draft && spans.length > 0) draft.prefixes = draft.prefixes.slice(0, Math.max(0, rows - spans.length));
    await this.#tree.score([...marks, mark, start], draft);
    return {
      noSpeech: Math.exp(mark.probeLogProbability ?? -Infinity),
      probabilities: this.#languagesAfter(mark),
      stretches: spans.map((span, index) => ({ ...span, probabilities: this.#languagesAfter(marks[index]) })),
    };
  }

  async readLanguages(spans: readonly Span[]): Promise<LanguageProbabilities[]> {
    const marks = spans.map((span) => this.#markFor(span));
    await this.#tree.score(marks);
    return marks.map((mark) => this.#languagesAfter(mark));
  }

  /** Leaves the prompt's rows for the next state of a live window. Any further pass takes that back. */
  keepPrompt(): void {
    this.#promptCache?.keep(this.#tree, this.prompt, this.#window.start);
  }

  /** Drops all that the decoder has scored, for when the window's features have changed. */
  resetCache(): void {
    this.#tree = this.#newTree();
  }

  search(prompt: readonly number[], options: Omit<SearchOptions, 'endOfText'>): Promise<Hypothesis> {
    return search(this.#tree, this.#start(prompt), { ...options, endOfText: this.#model.tokens.endOfText });
  }

  /** The text of an unverified mode, timed by the sketch. */
  async refine(
    refinement: Refinement,
    sketch: Sketch,
    proposer: TokenProposer,
  ): Promise<{ tokens: number[]; words: SpacedWord[] }> {
    const nodes = await refineSketch(refinement, this.#tree, this.#start(this.prompt), proposer);
    const tokens = nodes.map(({ token }) => token);
    return {
      tokens,
      words: this.#wordsOf(timedPieces(nodes, this.#model.vocabulary.pieces(tokens), sketch, this.#window.start)),
    };
  }

  /** The words of the last search's result, with alignment's raw times. A sketch corrects their runs of digits. */
  async words({ prefix, tokens, logProbabilities }: Hypothesis, sketch?: Sketch): Promise<SpacedWord[]> {
    const controls = this.#opening().length;
    const path = prefix.path().slice(-(controls + tokens.length));
    const onsets = this.#window.speech.map(({ start }) => this.#frameAt(start));
    const frames = startFrames(await this.#attention(path), controls - 1, audioFrames(this.#window), onsets);
    const times = frames.map((frame) => this.#window.start + frame / FRAMES_PER_SECOND);
    const words = this.#wordsOf(
      this.#model.vocabulary.pieces(tokens).map((text, index) => ({
        text,
        start: times[index],
        end: times[index + 1],
        probability: Math.exp(logProbabilities[index]),
      })),
    );
    return sketch ? recountDigits(words, sketch, this.#window.start) : words;
  }

  #wordsOf(pieces: readonly TimedPiece[]): SpacedWord[] {
    return groupWords(pieces).map((word) => ({ ...word, language: this.language }));
  }

  /** A start mark of its own, which attends to `span` alone. */
  #markFor({ start, end }: Span): Prefix {
    const mark = new Prefix(this.#model.tokens.startOfTranscript);
    const first = this.#frameAt(start);
    mark.keys = { first, count: Math.max(1, this.#frameAt(end) - first) };
    mark.filter = LogitFilter.language;
    return mark;
  }

  #frameAt(time: number): number {
    return Math.floor((time - this.#window.start) * FRAMES_PER_SECOND);
  }

  #languagesAfter({ choices = [] }: Prefix): LanguageProbabilities {
    return languageProbabilities(choices, this.#model.tokens.languages);
  }

  #newTree(): PrefixTree {
    return new PrefixTree((...call) => this.#pass(...call), {
      slots: CACHE_SLOTS,
      positions: this.#model.dimensions.textPositions,
      topK: this.#request.phrases === '' ? PLAIN_TOP_K : MAX_TOP_K,
    });
  }

  #opening(): number[] {
    return openingTokens(this.#model.tokens, this.language, this.#request.task);
  }

  #start(prompt: readonly number[]): Prefix {
    const start = this.#tree.prefix([...prompt, ...this.#opening()]);
    start.filter = LogitFilter.firstText;
    return start;
  }

  async #pass(...[pass, extras]: Parameters<Model['pass']>): ReturnType<Model['pass']> {
    this.#promptCache?.clear();
    await this.#meter.checkpoint();
    const results = await this.#model.pass(pass, extras);
    if (!results.isShared) this.#meter.cost.decoderPasses += results.passes.length;
    return results;
  }

  async #attention(path: readonly Prefix[]): Promise<Matrix[]> {
    const known = this.#tree.alignmentRows.find(path);
    if (known) return known;
    const heads = await this.#model.align(path.slice(0, MAX_PASS_ROWS).map(({ slot = 0 }) => slot));
    if (path.length <= MAX_PASS_ROWS) return heads;
    const rest = await this.#attention(path.slice(MAX_PASS_ROWS));
    return heads.map(({ width, data: first }, head) => {
      const data = new Float32Array(path.length * width);
      data.set(first);
      data.set(rest[head].data, first.length);
      return { rows: path.length, width, data };
    });
  }
}
