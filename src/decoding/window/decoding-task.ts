import { type AudioWindow, FRAMES_PER_SECOND, type Span } from '../../audio/types.ts';
import type { Warning } from '../../errors.ts';
import { CACHE_SLOTS } from '../../model/lane.ts';
import { LogitFilter } from '../../model/logit-filters.ts';
import type { Meter } from '../../model/meter.ts';
import type { Model } from '../../model/model.ts';
import { MAX_PASS_ROWS, MAX_TOP_K } from '../../ops/ops.ts';
import type { Matrix } from '../../ops/weights.ts';
import type { Biasing } from '../../phrases/biasing.ts';
import { groupWords, type SpacedWord, type TimedPiece } from '../../transcript/words.ts';
import { type Refinement, refineSketch, timedPieces } from '../diffusion/refine.ts';
import type { Drafting } from '../drafting/choose.ts';
import type { TokenProposer } from '../drafting/proposer.ts';
import type { Sketch } from '../drafting/sketch.ts';
import { type LanguageProbabilities, languageProbabilities } from '../language/evidence.ts';
import type { Drafter } from '../search/draft.ts';
import { Prefix } from '../search/prefix.ts';
import { PrefixTree } from '../search/prefix-tree.ts';
import { type Hypothesis, type SearchOptions, search } from '../search/search.ts';
import { beamSearch, greedy } from '../search/strategies.ts';
import type { DecodedText, WindowRequest } from '../types.ts';
import { startFrames } from './alignment.ts';
import { recountDigits } from './digits.ts';
import { openingTokens, type Prompt, promptTokens } from './prompt.ts';
import type { PromptCache } from './prompt-cache.ts';
import { audioFrames } from './split.ts';

/** Enough for a retry's beams, and for telling the language. */
const PLAIN_TOP_K = 10;

/** A window, or a part of one, with what was said before it. */
export interface WindowInput {
  window: AudioWindow;
  request: WindowRequest;
  prompt: Prompt;
  /** How many splits led to it. */
  depth: number;
  onSketch?: (text: string) => void;
}

/** What a window, its parts and its retries are all decoded with. */
export interface WindowTools {
  model: Model;
  meter: Meter;
  /** Absent in a batch, whose windows each have a cache of their own. */
  promptCache?: PromptCache;
  drafting: Drafting;
  biasing?: Biasing;
  /** Added to as the window is decoded. */
  warnings: Warning[];
}

type TaskTools = Pick<WindowTools, 'model' | 'meter' | 'promptCache'>;

/** One way to decode a window. */
export interface Attempt {
  window: AudioWindow;
  language: string;
  prompt: Prompt;
  strategy: { beams: number; breaksLoops?: boolean };
}

const wordsIn = (language: string, pieces: readonly TimedPiece[]): SpacedWord[] =>
  groupWords(pieces).map((word) => ({ ...word, language }));

/** The decoder at work on one encoded window. It is good until the model encodes another. */
export class DecodingTask {
  readonly #model: Model;
  readonly #window: AudioWindow;
  readonly #request: WindowRequest;
  readonly #tools: TaskTools;
  #tree: PrefixTree;

  constructor(window: AudioWindow, request: WindowRequest, tools: TaskTools) {
    this.#model = tools.model;
    this.#window = window;
    this.#request = request;
    this.#tools = tools;
    this.#tree = this.#newTree();
  }

  /**
   * Reads the language of the window, and of each of `spans`. The same pass starts on the `expected` attempt,
   * which is usually right. It has up to `rows` rows for the spans and the draft.
   */
  async firstPass(expected: Attempt, spans: readonly Span[], drafter: Drafter | undefined, rows: number) {
    if (this.#request.partial) this.#tools.promptCache?.restore(this.#tree, this.#prompt(expected), this.#window.start);
    const { tokens } = this.#model;
    const mark = this.#tree.prefix([tokens.startOfTranscript]);
    mark.filter = LogitFilter.control;
    mark.probe = tokens.noSpeech;
    const marks = spans.map((span) => this.#markFor(span));
    const start = this.#start(expected);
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

  /** Drops all that the decoder has scored, for when the window's features have changed. */
  resetCache(): void {
    this.#tree = this.#newTree();
  }

  async search(attempt: Attempt, aids: Pick<SearchOptions, 'bias' | 'drafter'>): Promise<Hypothesis> {
    const { beams, breaksLoops } = attempt.strategy;
    const options = { ...aids, strategy: beams > 1 ? beamSearch(beams) : greedy, breaksLoops };
    const found = await search(this.#tree, this.#start(attempt), {
      ...options,
      endOfText: this.#model.tokens.endOfText,
    });
    // The next state of a live window can use the prompt's rows. Any further pass takes that back.
    this.#tools.promptCache?.keep(this.#tree, this.#prompt(attempt), this.#window.start);
    return found;
  }

  /** The text of an unverified mode, timed by the sketch. */
  async refine(
    attempt: Attempt,
    refinement: Refinement,
    sketch: Sketch,
    proposer: TokenProposer,
  ): Promise<DecodedText> {
    const nodes = await refineSketch(refinement, this.#tree, this.#start(attempt), proposer);
    const tokens = nodes.map(({ token }) => token);
    const pieces = timedPieces(nodes, this.#model.vocabulary.pieces(tokens), sketch, this.#window.start);
    return { tokens, words: wordsIn(attempt.language, pieces) };
  }

  /** The words of the last search's result, with alignment's raw times. A sketch corrects their runs of digits. */
  async words(
    language: string,
    { prefix, tokens, logProbabilities }: Hypothesis,
    sketch?: Sketch,
  ): Promise<SpacedWord[]> {
    const controls = this.#opening(language).length;
    const path = prefix.path().slice(-(controls + tokens.length));
    const onsets = this.#window.speech.map(({ start }) => this.#frameAt(start));
    const frames = startFrames(await this.#attention(path), controls - 1, audioFrames(this.#window), onsets);
    const times = frames.map((frame) => this.#window.start + frame / FRAMES_PER_SECOND);
    const pieces = this.#model.vocabulary.pieces(tokens).map((text, at) => {
      return { text, start: times[at], end: times[at + 1], probability: Math.exp(logProbabilities[at]) };
    });
    const words = wordsIn(language, pieces);
    return sketch ? recountDigits(words, sketch, this.#window.start) : words;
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

  #opening(language: string): number[] {
    return openingTokens(this.#model.tokens, language, this.#request.task);
  }

  #prompt({ prompt }: Attempt): number[] {
    return promptTokens(this.#model, prompt);
  }

  #start(attempt: Attempt): Prefix {
    const start = this.#tree.prefix([...this.#prompt(attempt), ...this.#opening(attempt.language)]);
    start.filter = LogitFilter.firstText;
    return start;
  }

  async #pass(...[pass, extras]: Parameters<Model['pass']>): ReturnType<Model['pass']> {
    const { meter, promptCache } = this.#tools;
    promptCache?.clear();
    await meter.checkpoint();
    const results = await this.#model.pass(pass, extras);
    if (!results.isShared) meter.cost.decoderPasses += results.passes.length;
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
