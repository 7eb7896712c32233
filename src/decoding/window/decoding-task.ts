import { type AudioWindow, FRAMES_PER_SECOND, lengthOf, type Span } from '../../audio/types.ts';
import type { Warning } from '../../errors.ts';
import type { LanguageProbabilities } from '../../languages/detection/evidence.ts';
import { closingMark, withFullWidthMarks } from '../../languages/full-width.ts';
import { CACHE_SLOTS } from '../../model/lane.ts';
import { LogitFilter } from '../../model/logit-filters.ts';
import type { Meter } from '../../model/meter.ts';
import type { Model } from '../../model/model.ts';
import type { RunPass } from '../../model/pass-results.ts';
import { MAX_PASS_ROWS, MAX_TOP_K } from '../../ops/ops.ts';
import type { Matrix } from '../../ops/weights.ts';
import type { Capabilities } from '../../pack/types.ts';
import type { Biasing } from '../../phrases/biasing.ts';
import { free } from '../../platform/free.ts';
import { bareText, groupWords, type SpacedWord, type TimedPiece } from '../../transcript/words.ts';
import { type Refinement, refineSketch, spanOf } from '../diffusion/refine.ts';
import type { Drafting, DraftSources } from '../drafting/choose.ts';
import type { Sketch } from '../drafting/sketch.ts';
import { Guide } from '../script/guide.ts';
import type { Passage } from '../script/passage.ts';
import type { Draft, Drafter } from '../search/draft.ts';
import { nearTies } from '../search/near-ties.ts';
import { type Choice, Prefix } from '../search/prefix.ts';
import { PrefixTree } from '../search/prefix-tree.ts';
import { type Hypothesis, type SearchOptions, type Strategy, search } from '../search/search.ts';
import { beamSearch, greedy } from '../search/strategies.ts';
import { CLOSING_PAUSE, NEAR_TIE } from '../thresholds.ts';
import type { DecodedText, WindowRequest } from '../types.ts';
import { startFrames } from './alignment.ts';
import { type Prompt, promptTokens } from './prompt.ts';
import { withPhrases } from './rescoring.ts';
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
  /** Whose rows the decoder's cache holds, and where that window starts. */
  cache: { tree?: PrefixTree; start?: number };
  draftSources: DraftSources;
  facts: Capabilities & { name: string };
  biasing?: Biasing;
  /** The part of a script that every search is held to. */
  passage?: Passage;
  /** Added to as the window is decoded. */
  warnings: Warning[];
}

/** One way to decode a window. */
export interface Attempt {
  window: AudioWindow;
  language: string;
  prompt: Prompt;
  strategy: { beams: number; breaksLoops?: boolean };
}

/** The decoder at work on one encoded window. It is good until the model encodes another. */
export class DecodingTask {
  readonly input: WindowInput;
  readonly tools: WindowTools;
  readonly drafting: Drafting;
  #tree: PrefixTree;

  constructor(input: WindowInput, tools: WindowTools) {
    this.input = input;
    this.tools = tools;
    this.drafting = { ...tools.draftSources, model: tools.model, request: input.request };
    this.#tree = this.#newTree();
  }

  /** Reads the language of the window, and of each of `spans`. The same pass starts on the `expected` attempt. */
  async firstPass(expected: Attempt, spans: readonly Span[], drafter?: Drafter) {
    const { model, cache } = this.tools;
    // The rows of an earlier prompt attended to less audio, so they serve only a partial text.
    if (cache.tree && cache.start === this.input.window.start && this.input.request.partial) {
      this.#tree.adopt(cache.tree, promptTokens(model, expected.prompt, expected.language));
    }
    const mark = this.#tree.prefix([model.tokens.startOfTranscript]);
    mark.filter = LogitFilter.control;
    mark.probe = model.tokens.noSpeech;
    const start = this.#start(expected);
    const draft = drafter?.draft(start, []);
    const room = Math.max(0, this.drafting.budget.rows - 1 - spans.length);
    if (draft && spans.length > 0) draft.prefixes = draft.prefixes.slice(0, room);
    const read = await this.readLanguages(spans, [mark, start], draft);
    return {
      noSpeech: Math.exp(mark.probeLogProbability ?? -Infinity),
      probabilities: this.#languagesAfter(mark),
      stretches: spans.map((span, index) => ({ ...span, probabilities: read[index] })),
    };
  }

  /** Each span gets a start mark that attends to it alone. Other prefixes may ride `along`. */
  async readLanguages(spans: readonly Span[], along: Prefix[] = [], draft?: Draft): Promise<LanguageProbabilities[]> {
    const marks = spans.map(({ start, end }) => {
      const [mark, first] = [new Prefix(this.tools.model.tokens.startOfTranscript), this.#frameAt(start)];
      mark.keys = { first, count: Math.max(1, this.#frameAt(end) - first) };
      mark.filter = LogitFilter.language;
      return mark;
    });
    await this.#tree.score([...marks, ...along], draft);
    return marks.map((mark) => this.#languagesAfter(mark));
  }

  /** Drops all that the decoder has scored, for when the window's features have changed. */
  resetCache(): void {
    this.#tree = this.#newTree();
  }

  search(attempt: Attempt, aids: Partial<Pick<SearchOptions, 'bias' | 'drafter' | 'strategy'>>): Promise<Hypothesis> {
    const [{ breaksLoops }, { model, passage }] = [attempt.strategy, this.tools];
    const options = { strategy: this.#strategyOf(attempt), ...aids, breaksLoops, endOfText: model.tokens.endOfText };
    const guide = passage && new Guide(passage, this.input, attempt.language, this.drafting.budget);
    return (
      guide?.search(this.#tree, this.#start(attempt), options) ?? search(this.#tree, this.#start(attempt), options)
    );
  }

  /** The last search's result, with the listed phrases that were misheard in it. */
  async withPhrases(attempt: Attempt, hypothesis: Hypothesis): Promise<Hypothesis> {
    const language = this.input.request.task === 'translate' ? 'en' : attempt.language;
    const { model, meter, biasing: { list, tokenizer } = {} } = this.tools;
    if (!list || !tokenizer) return hypothesis;
    return meter.time('phrases', () =>
      withPhrases(hypothesis, { tree: this.#tree, model, language }, { list, tokenizer }),
    );
  }

  /** The text of an unverified mode, timed by the sketch. */
  async refine(attempt: Attempt, refinement: Refinement, sketch: Sketch): Promise<DecodedText> {
    const nodes = await refineSketch(refinement, this.#tree, this.#start(attempt), sketch);
    const tokens = nodes.map(({ token }) => token);
    const pieces = this.#pieces(tokens, (at) => ({ ...spanOf(nodes[at], sketch), probability: nodes[at].probability }));
    return { tokens, words: this.#wordsOf(pieces, attempt) };
  }

  /** The words of the last search's result, with alignment's raw times. */
  async words(attempt: Attempt, { prefix, tokens, logProbabilities }: Hypothesis): Promise<SpacedWord[]> {
    const [{ window, request }, { vocabulary }] = [this.input, this.tools.model];
    const controls = this.#opening(attempt).length;
    const heads = await this.#attention(prefix.path().slice(-(controls + tokens.length)));
    const onsets = window.speech.map(({ start }) => this.#frameAt(start));
    const { rowOfFrame } = this.tools.model.encoded();
    const columns = Array.from({ length: audioFrames(window) }, (_, frame) => rowOfFrame?.[frame] ?? frame);
    const times = startFrames(heads, controls - 1, columns, onsets).map((at) => at / FRAMES_PER_SECOND);
    for (const { data } of heads) free(data);
    const pieces = this.#pieces(tokens, (at) => ({
      start: times[at],
      end: times[at + 1],
      probability: Math.exp(logProbabilities[at]),
    }));
    const next = (prefix.choices ?? []).map((own) => ({
      ...vocabulary.piece(own.token),
      probability: Math.exp(own.logProbability),
    }));
    const isOver = !request.partial && (window.speech.at(-1)?.pauseAfter ?? 0) >= CLOSING_PAUSE;
    const mark = isOver && closingMark(vocabulary.text(tokens), next);
    return this.#wordsOf(mark ? [...pieces, { ...mark, start: window.end, end: window.end }] : pieces, attempt);
  }

  #strategyOf({ window, strategy: { beams } }: Attempt): Strategy {
    if (beams > 1) return beamSearch(beams);
    if (this.input.request.partial || lengthOf(window) < NEAR_TIE.leastSeconds) return greedy;
    return nearTies((token) => bareText(this.tools.model.vocabulary.piece(token)));
  }

  /** The times that `heardAt` gives count from the window's start. */
  #pieces(tokens: number[], heardAt: (index: number) => Omit<TimedPiece, 'text'>): TimedPiece[] {
    return this.tools.model.vocabulary.pieces(tokens).map((text, index) => {
      const { start, end, probability } = heardAt(index);
      return { text, probability, start: this.input.window.start + start, end: this.input.window.start + end };
    });
  }

  #wordsOf(pieces: readonly TimedPiece[], { window, language }: Attempt): SpacedWord[] {
    return withFullWidthMarks(groupWords(pieces, window.speech), language).map((word) => ({ ...word, language }));
  }

  #frameAt(time: number): number {
    return Math.floor((time - this.input.window.start) * FRAMES_PER_SECOND);
  }

  #languagesAfter({ choices = [] }: Prefix): LanguageProbabilities {
    const { shortlist } = this.input.request;
    const codes = Object.entries(this.tools.model.tokens.languages).filter(
      ([code]) => shortlist?.includes(code) ?? true,
    );
    const own = ({ token, logProbability }: Choice) =>
      codes.flatMap(([code, id]) => (id === token ? [[code, Math.exp(logProbability)]] : []));
    return Object.fromEntries(choices.flatMap(own));
  }

  #newTree(): PrefixTree {
    const { model, meter, cache } = this.tools;
    const run: RunPass = async (pass, extras) => {
      cache.tree = undefined;
      await meter.checkpoint();
      const results = await model.pass(pass, extras);
      if (!results.isShared) meter.cost.decoderPasses += results.passes.length;
      [cache.tree, cache.start] = [this.#tree, this.input.window.start];
      return results;
    };
    const { phrases, shortlist, passage, commands } = this.input.request;
    const topK = phrases || shortlist || passage || commands ? MAX_TOP_K : PLAIN_TOP_K;
    return new PrefixTree(run, { slots: CACHE_SLOTS, positions: model.dimensions.textPositions, topK });
  }

  #opening({ language }: Attempt): number[] {
    const { tokens } = this.tools.model;
    const settings = language in tokens.languages ? [tokens.languages[language], tokens[this.input.request.task]] : [];
    return [tokens.startOfTranscript, ...settings, tokens.noTimestamps];
  }

  #start(attempt: Attempt): Prefix {
    const prompt = promptTokens(this.tools.model, attempt.prompt, attempt.language);
    const start = this.#tree.prefix([...prompt, ...this.#opening(attempt)]);
    start.filter = LogitFilter.firstText;
    return start;
  }

  async #attention(path: readonly Prefix[]): Promise<Matrix[]> {
    const known = this.#tree.attentionOf(path);
    if (known) return known;
    const heads = await this.tools.model.align(path.slice(0, MAX_PASS_ROWS).map(({ slot = 0 }) => slot));
    if (path.length <= MAX_PASS_ROWS) return heads;
    const rest = await this.#attention(path.slice(MAX_PASS_ROWS));
    return heads.map(({ width, data }, head) => {
      return { rows: path.length, width, data: Float32Array.from([...data, ...rest[head].data]) };
    });
  }
}
