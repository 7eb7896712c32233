import { type AudioWindow, FRAMES_PER_SECOND } from '../../audio/types.ts';
import { CACHE_SLOTS } from '../../model/lane.ts';
import { LogitFilter } from '../../model/logit-filters.ts';
import type { Meter } from '../../model/meter.ts';
import type { Model } from '../../model/model.ts';
import { MAX_PASS_ROWS, MAX_TOP_K } from '../../ops/ops.ts';
import type { Matrix } from '../../ops/weights.ts';
import { totalLength } from '../../transcript/timing.ts';
import { groupWords, type SpacedWord } from '../../transcript/words.ts';
import { type Refinement, refineSketch, timedPieces } from '../diffusion/refine.ts';
import type { TokenProposer } from '../drafting/proposer.ts';
import type { Sketch } from '../drafting/sketch.ts';
import type { Drafter } from '../search/draft.ts';
import type { Prefix } from '../search/prefix.ts';
import { PrefixTree } from '../search/prefix-tree.ts';
import { type Hypothesis, type SearchOptions, search } from '../search/search.ts';
import type { WindowRequest } from '../types.ts';
import { startFrames } from './alignment.ts';
import { addVotes, type LanguageVotes, leadingLanguage } from './language.ts';
import { openingTokens } from './prompt.ts';
import { audioFrames } from './split.ts';

/** Enough for a retry's beams, and for telling the language. */
const PLAIN_TOP_K = 10;

/** The decoder at work on one encoded window. It is good until the model encodes another. */
export class DecodingTask {
  language: string;
  votes: LanguageVotes;
  /** Whisper's own probability that the window holds no speech, known after `runFirstPass`. */
  noSpeech = 0;
  readonly #model: Model;
  readonly #window: AudioWindow;
  readonly #request: WindowRequest;
  readonly #meter: Meter;
  #tree: PrefixTree;
  #ranFirstPass = false;

  constructor(model: Model, window: AudioWindow, request: WindowRequest, meter: Meter) {
    this.#model = model;
    this.#window = window;
    this.#request = request;
    this.#meter = meter;
    this.votes = request.votes;
    this.language = request.language ?? leadingLanguage(request.votes) ?? 'en';
    this.#tree = this.#newTree();
  }

  /** Whether `language` is more than a first guess. */
  get knowsLanguage(): boolean {
    const { languages } = this.#model.tokens;
    return (
      this.#request.language !== undefined || Object.keys(this.votes).length > 0 || Object.keys(languages).length === 0
    );
  }

  /** Tells the language, once. The same pass starts on the text in the language expected, which is usually right. */
  async runFirstPass(prompt: readonly number[], drafter?: Drafter): Promise<void> {
    if (this.#ranFirstPass) return;
    this.#ranFirstPass = true;
    const { tokens } = this.#model;
    const mark = this.#tree.prefix([tokens.startOfTranscript]);
    mark.filter = LogitFilter.control;
    mark.probe = tokens.noSpeech;
    const start = this.#start(prompt);
    await this.#tree.score([mark, start], drafter?.draft(start, []));
    this.noSpeech = Math.exp(mark.probeLogProbability ?? -Infinity);
    if (this.#request.language !== undefined) return;
    this.votes = addVotes(this.votes, mark.choices ?? [], totalLength(this.#window.speech), tokens.languages);
    this.language = leadingLanguage(this.votes) ?? this.language;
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
    prompt: readonly number[],
    sketch: Sketch,
    proposer: TokenProposer,
  ): Promise<{ tokens: number[]; words: SpacedWord[] }> {
    const nodes = await refineSketch(refinement, this.#tree, this.#start(prompt), proposer);
    const tokens = nodes.map(({ token }) => token);
    return {
      tokens,
      words: groupWords(timedPieces(nodes, this.#model.vocabulary.pieces(tokens), sketch, this.#window.start)),
    };
  }

  /** The words of the last search's result, with alignment's raw times. */
  async words({ prefix, tokens, logProbabilities }: Hypothesis): Promise<SpacedWord[]> {
    const controls = this.#opening().length;
    const path = prefix.path().slice(-(controls + tokens.length));
    const frames = startFrames(await this.#attention(path), controls - 1, audioFrames(this.#window));
    const times = frames.map((frame) => this.#window.start + frame / FRAMES_PER_SECOND);
    return groupWords(
      this.#model.vocabulary.pieces(tokens).map((text, index) => ({
        text,
        start: times[index],
        end: times[index + 1],
        probability: Math.exp(logProbabilities[index]),
      })),
    );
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
