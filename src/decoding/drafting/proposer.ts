// The features here must stay as training/proposer.py computes them, since the ranker was trained on those.
import type { Tokenizer } from '../../model/tokenizer.ts';
import type { SketchWord } from '../../phrases/retrieval/sketched-window.ts';
import type { Choice } from '../search/prefix.ts';
import type { CtcAligner, CtcAlignment } from './ctc-aligner.ts';
import { FEATURE, FEATURE_COUNT, oddsOf, type Ranker, SOURCE_FEATURES } from './ranker.ts';

const TOP_K = 6;
const LOG_FLOOR = -7;
const [LOOK_BACK, LOOK_AHEAD] = [3, 5];
const MAX_DISTANCE = 6;
const NEAR_END = -20;

/** Which rows a prediction came from. */
export const Source = { verifier: 0, denoiser: 1 } as const;

/** A text, as its last token and the text before it. The root is the empty text. */
export interface DraftNode {
  readonly token: number;
  readonly parent?: DraftNode;
  readonly length: number;
  children?: Map<number, DraftNode>;
  alignment: CtcAlignment;
  /** Whether `alignment` was sought in the whole sketch. */
  located: boolean;
  /** Of the last token, when it was last ranked. */
  probability: number;
}

interface Prediction {
  after: DraftNode;
  top: Map<number, number>;
}

/** A prediction, and how like the present context its own was. */
interface NearPrediction {
  top: Map<number, number>;
  sameLast: number;
  sameLastTwo: number;
  /** In frames. */
  shift: number;
}

/** Brings a log-probability or an alignment's cost into a small range, keeping the detail near 0. */
const squash = (logProbability: number): number => -Math.log1p(-Math.min(0, logProbability)) / 2;
const endsInWord = (text: string): boolean => /[\p{L}\p{N}]$/u.test(text);

/** A plain array, which costs far less to copy than a typed one. */
const NO_FEATURES = Array.from({ length: FEATURE_COUNT }, () => 0);

/** Most nodes are candidates that never get children. All have the field, so that they share one shape in the engine. */
function nodeAfter(parent: DraftNode | undefined, token: number, alignment: CtcAlignment): DraftNode {
  const length = parent ? parent.length + 1 : 0;
  return { token, parent, length, children: undefined, alignment, located: !parent, probability: 1 };
}

function fileUnder<T>(lists: Map<number, T[]>, key: number, item: T): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** Proposes Whisper's next token from the sketch, and from what earlier passes predicted at the same place in it. */
export class TokenProposer {
  readonly root: DraftNode;
  readonly endOfText: number;
  readonly #aligner: CtcAligner;
  readonly #tokenizer: Tokenizer;
  readonly #ranker: Ranker;
  /** By the frame at which they start. */
  readonly #sketched = new Map<number, { token: number; probability: number }[]>();
  readonly #ownFeatures = new Map<number, number[]>();
  /** For each source, by anchor. */
  readonly #predictions = [new Map<number, Prediction[]>(), new Map<number, Prediction[]>()];

  constructor(words: readonly SketchWord[], aligner: CtcAligner, tokenizer: Tokenizer, ranker: Ranker) {
    this.#aligner = aligner;
    this.#tokenizer = tokenizer;
    this.#ranker = ranker;
    this.endOfText = tokenizer.endOfText;
    this.root = nodeAfter(undefined, -1, aligner.start());
    for (const { start, end, spellings } of words) {
      for (const { text, probability } of spellings) {
        let offset = 0;
        for (const token of tokenizer.encode(text)) {
          fileUnder(this.#sketched, start + Math.floor(((end - start) * offset) / text.length), { token, probability });
          offset += tokenizer.textOf(token).length;
        }
      }
    }
  }

  /** The node for `tokens`. Each is sought in the whole sketch, so that a text that skips speech finds its place again. */
  locate(tokens: readonly number[]): DraftNode {
    let node = this.root;
    for (const token of tokens) {
      const child = this.#child(node, token);
      if (!child.located) {
        const alignment = this.#aligner.advance(node.alignment, this.#tokenizer.textOf(token), true);
        if (alignment.anchor !== child.alignment.anchor) child.children = undefined;
        child.alignment = alignment;
        child.located = true;
      }
      node = child;
    }
    return node;
  }

  /** The node that has `token` in place of `node`'s own. A mask changes nothing. */
  insteadOf(node: DraftNode, token: number): DraftNode {
    return node.parent && token !== this.endOfText ? this.#child(node.parent, token) : node;
  }

  /** Keeps what a row predicted after the text of `after`, whether or not that text was right. */
  record(source: number, after: DraftNode, choices: readonly Choice[]): void {
    const likely = choices.slice(0, TOP_K).filter(({ logProbability }) => logProbability > LOG_FLOOR);
    const top = new Map(likely.map(({ token, logProbability }) => [token, logProbability]));
    fileUnder(this.#predictions[source], after.alignment.anchor, { after, top });
  }

  /** The tokens that may follow `node`, likeliest first, with their probabilities set. */
  successors(node: DraftNode): DraftNode[] {
    const candidates = this.candidates(node);
    const odds = candidates.map(({ features }) => oddsOf(this.#ranker, features));
    // "None of them" has the odds 1.
    const total = odds.reduce((sum, value) => sum + value, 1);
    for (const [index, { child }] of candidates.entries()) child.probability = odds[index] / total;
    return candidates.map(({ child }) => child).sort((a, b) => b.probability - a.probability);
  }

  /** Up to `length` nodes after `node`, each the likeliest, without the end mark. */
  chain(node: DraftNode, length: number): DraftNode[] {
    const chain: DraftNode[] = [];
    while (chain.length < length) {
      const [next] = this.successors(chain.at(-1) ?? node);
      if (next.token === this.endOfText) break;
      chain.push(next);
    }
    return chain;
  }

  /** The tokens that may follow `node`, each with the ranker's inputs. */
  candidates(node: DraftNode): { child: DraftNode; features: number[] }[] {
    const { anchor, endingCost } = node.alignment;
    const sketched = new Map<number, number>();
    for (let frame = anchor - LOOK_BACK; frame <= anchor + LOOK_AHEAD; frame++) {
      for (const { token, probability } of this.#sketched.get(frame) ?? []) {
        sketched.set(token, (sketched.get(token) ?? 0) + probability);
      }
    }
    const predictions = this.#predictions.map((ofSource) => nearest(ofSource, node));
    const tokens = new Set([...sketched.keys(), ...predictions.flatMap((near) => [...(near?.top.keys() ?? [])])]);
    for (let frame = anchor + 1; tokens.size === 0 && frame <= this.#aligner.frames; frame++) {
      for (const { token } of this.#sketched.get(frame) ?? []) tokens.add(token);
    }
    if (endingCost > NEAR_END || tokens.size === 0) tokens.add(this.endOfText);

    const shared = this.#contextFeatures(node, predictions);
    return Array.from(tokens, (token) => {
      const child = this.#child(node, token);
      const features = this.#featuresOf(token).map((own, at) => own + shared[at]);
      features[FEATURE.alignmentCost] = squash(child.alignment.cost);
      features[FEATURE.boundaryCost] = squash(child.alignment.boundaryCost);
      features[FEATURE.framesAdvanced] = Math.max(-4, Math.min(20, child.alignment.anchor - anchor)) / 10;
      features[FEATURE.repeatsLast] = Number(token === node.token);
      features[FEATURE.sketchLogProbability] = squash(Math.log((sketched.get(token) ?? 0) + 1e-3));
      for (let source = 0; source < predictions.length; source++) {
        features[SOURCE_FEATURES[source].logProbability] = squash(predictions[source]?.top.get(token) ?? LOG_FLOOR) + 1;
      }
      return { child, features };
    });
  }

  /** The features that are the same for every token after `node`. */
  #contextFeatures(node: DraftNode, predictions: readonly (NearPrediction | undefined)[]): number[] {
    const features = NO_FEATURES.slice();
    const last = node.parent ? this.#tokenizer.textOf(node.token) : '';
    features[FEATURE.afterSentence] = Number(/(^|[.?!])$/.test(last));
    features[FEATURE.afterPunctuation] = Number(!endsInWord(last));
    features[FEATURE.boundaryCostBefore] = squash(node.alignment.boundaryCost);
    for (const [source, near] of predictions.entries()) {
      if (!near) continue;
      const at = SOURCE_FEATURES[source];
      features[at.found] = 1;
      features[at.sameLast] = near.sameLast;
      features[at.sameLastTwo] = near.sameLastTwo;
      features[at.shift] = near.shift / 4;
      features[at.confidence] = squash(Math.max(LOG_FLOOR, ...near.top.values()));
    }
    return features;
  }

  /** The features that are the same for a token in every context. */
  #featuresOf(token: number): number[] {
    const known = this.#ownFeatures.get(token);
    if (known) return known;
    const [features, text] = [NO_FEATURES.slice(), this.#tokenizer.textOf(token)];
    features[FEATURE.length] = Math.min(text.length, 12) / 6;
    features[FEATURE.startsWord] = Number(text.startsWith(' '));
    features[FEATURE.endsInPunctuation] = Number(!endsInWord(text));
    features[FEATURE.isCapitalized] = Number(/^\s*\p{Lu}/u.test(text));
    features[FEATURE.isEndOfText] = Number(token === this.endOfText);
    features[FEATURE.rarity] = Math.log(token + 256) / 2 - 4;
    this.#ownFeatures.set(token, features);
    return features;
  }

  #child(parent: DraftNode, token: number): DraftNode {
    const known = parent.children?.get(token);
    if (known) return known;
    const alignment =
      token === this.endOfText
        ? { ...parent.alignment, anchor: this.#aligner.frames, cost: parent.alignment.endingCost, boundaryCost: 0 }
        : this.#aligner.advance(parent.alignment, this.#tokenizer.textOf(token));
    const child = nodeAfter(parent, token, alignment);
    parent.children ??= new Map();
    parent.children.set(token, child);
    return child;
  }
}

/** The prediction made in the context most like `node`. */
function nearest(predictions: Map<number, Prediction[]>, node: DraftNode): NearPrediction | undefined {
  let best: NearPrediction | undefined;
  let least = Infinity;
  for (let shift = -MAX_DISTANCE; shift <= MAX_DISTANCE; shift++) {
    for (const { after, top } of predictions.get(node.alignment.anchor + shift) ?? []) {
      const sameLast = Number(after.token === node.token);
      const sameLastTwo = Number(sameLast && (after.parent?.token ?? -1) === (node.parent?.token ?? -1));
      const distance = Math.abs(shift) - 4 * sameLast - 2 * sameLastTwo;
      if (distance > least) continue;
      least = distance;
      best = { top, sameLast, sameLastTwo, shift };
    }
  }
  return best;
}
