import type { Speller } from './spelling.ts';
import type { Convolution, Depthwise, Linear, LowRank, Matrix, Norm, SparseAttention } from './weights.ts';

/** Limits that let a back end allocate everything once. */
export const MAX_PASS_ROWS = 256;
export const MAX_SCORED_ROWS = 64;
export const MAX_LANES = 4;
export const MAX_TOP_K = 32;
export const MAX_RANKED_KEYS = 32_768;
/** How many keys `rankKeys` gives. */
export const SHORTLIST = 2048;
/** The byte that stands for 0 in a key of `rankKeys`. */
export const KEY_ZERO = 64;

/** One row of a decoder pass. */
export interface PassRow {
  readonly token: number;
  readonly position: number;
  /** Where the row's keys and values go in each `SlotCache`. Writing to a slot again is how the cache rolls back. */
  readonly slot: number;
  /**
   * The slots that the row attends to: its own, and any written by this pass or an earlier one. They are listed by
   * position and summed in that order, so that the result's bits do not depend on which slots a text was given.
   */
  readonly visible: readonly number[];
  /** Which bit of `select`'s `banned` applies to the row. */
  readonly filter: number;
  /** A token whose log-probability `select` reports wherever it ranks. */
  readonly probe: number;
  /** Above 0 for a row that a network's adapters apply to: see `embed` and `adaptedLinear`. */
  readonly kind?: number;
  /** The only keys of a memory that the row attends to. By default, all. */
  readonly keys?: KeyRange;
}

/** Some consecutive keys: at least one. */
export interface KeyRange {
  readonly first: number;
  readonly count: number;
}

/** One trip through the decoder. Visibility is explicit, so prompts, drafts and beams are all just rows. */
export interface Pass {
  readonly rows: readonly PassRow[];
  /** How many rows, counted from the end, need logits. At least 1. */
  readonly scored: number;
  readonly topK: number;
  /** For a program compiled with lanes: how many of the rows, in order, belong to each. Slots count within a lane. */
  readonly lanes?: readonly number[];
}

/** Rows that outlive a pass, addressed by slot. A back end keeps one store for each such object. */
export interface SlotCache {
  readonly slots: number;
  readonly width: number;
}

/** Keys and values that one program writes and others attend to. A back end keeps one store for each such object. */
export interface Memory {
  readonly maxKeys: number;
  /** The width of a key, and of a value. */
  readonly width: number;
  readonly heads: number;
}

/** Kernels know an activation by its place here. GELU is the exact one, by erf, and Swish is `x × sigmoid(x)`. */
export const ACTIVATIONS = [undefined, 'gelu', 'swish', 'tanh'] as const;

/** Steps fused with a linear layer: `residual + activation(layer(norm(x)))`. */
export interface LinearOptions<T> {
  norm?: Norm;
  activation?: (typeof ACTIVATIONS)[number];
  residual?: T;
}

/** DeepNorm's residual, which counts `weight` times. */
export interface WeightedResidual<T> {
  residual: T;
  weight: number;
}

/**
 * What networks are written in. `T` is a back end's handle on a float matrix whose width is fixed and whose number of
 * rows is known only when the program runs. No row's result depends on rows that it does not attend to.
 */
export interface Ops<T> {
  /** A matrix fed to each run by name. Any data beyond its rows is ignored. */
  input(name: string, shape: { maxRows: number; width: number }): T;
  /**
   * Each row of the input is rounded to −127…127 with a scale of its own, and multiplied as integers. The CPU kernels
   * round both sides more coarsely, block by block.
   */
  linear(x: T, layer: Linear, options?: LinearOptions<T>): T;
  layerNorm(x: T, norm: Norm): T;
}

/** How many keys ProbSparse attention samples among `rows`, and how many queries it chooses. */
export const sparseCount = (rows: number): number => Math.min(rows, 5 * Math.max(1, Math.ceil(Math.log(rows))));

/** What a Conformer block needs, but for its attention. */
export interface ConformerOps<T> extends Ops<T> {
  /** `norm(x)`, or `norm(x + weight × residual)`. */
  layerNorm(x: T, norm: Norm, added?: WeightedResidual<T>): T;
  /** GLU, by which the second half of a row gates the first, then the convolution, then Swish. */
  convolveGated(x: T, layer: Depthwise): T;
}

/** A frame is a sure blank above this probability. */
export const SURE_BLANK = Math.fround(0.98);

/** What the sketcher needs. WebGPU runs it in integers, by the static ranges in its weights. */
export interface SketcherOps<T> extends ConformerOps<T> {
  /** Lays each `count` rows side by side, and drops any left over. There must be at least `count`. */
  joinRows(x: T, count: number): T;
  /**
   * ProbSparse attention over L rows of [query, key, value]. For each head, with n = `sparseCount(L)`:
   * 1. Sample s, from 0 to n − 1, is the key `⌊(s L + (7919 s + 104729 seed) mod L) / n⌋`.
   * 2. A query's sparsity is the largest of its products with the samples, less their sum divided by L.
   * 3. The n queries of greatest sparsity are chosen, the earlier first on a tie. Other rows give their own value.
   * 4. A chosen query i attends to every key j by `(qᵢ·kⱼ + (qᵢ + positionBias)·positions[i − j]) / √(head width)`.
   */
  attendSparse(qkv: T, attention: SparseAttention): T;
  /**
   * Cuts each row of logits into `parts` frames, takes the softmax of each, and cuts each run of sure blanks (symbol 0)
   * to its first frame. A row of the result is [frame, probabilities]. For each frame dropped, a row of −1 and zeros
   * follows them all. The result can only be a program's output.
   */
  readCtc(logits: T, parts: number): T;
}

/** Attention is always `softmax(q·k / √(head width) + bias) v`, over heads that lie side by side in a row. */
export interface DecoderOps<T> extends ConformerOps<T> {
  /**
   * For each row of the pass, its token's row of `table`'s true weight plus its position's row of `positions`. With
   * `kinds`, a row of kind k > 0 also gets row k − 1 of that.
   */
  embed(table: Linear, positions: Matrix, kinds?: Matrix): T;
  /** `linear(x, layer, { norm })` over the rows of the pass. Those of kind > 0 also get `lowRank` of `norm(x)`. */
  adaptedLinear(x: T, layer: Linear, norm: Norm, lowRank: LowRank): T;
  /** Rows of `qkv` are [query, key, value]. Stores [key, value] at each row's slot, then attends to its visible slots. */
  attendCache(qkv: T, cache: SlotCache, heads: number): T;
  /** Fills `memory` from rows of [key, value]. `keyBias` has width 1, and is added to each key's attention logits. */
  remember(memory: Memory, keysValues: T, keyBias: T): void;
  /** Attends to `memory`, within the `keys` of any row of the pass. With `record`, also stores each query at its slot. */
  attendMemory(queries: T, memory: Memory, record?: SlotCache): T;
  /** `q·k / √(head width)` for one head, [the run's `aligned`, keys], with the queries recorded at those slots. */
  memoryLogits(record: SlotCache, memory: Memory, head: number): T;
  /** The last `scored` rows. */
  scoredRows(x: T): T;
  /**
   * Log-softmax over the tokens that each scored row's filter allows: `banned[token]` has that bit clear. A row of the
   * result is [topK tokens, their log-probabilities, the probe's], best first and the lower token first on a tie.
   * A banned token has the log-probability `BANNED`. The result can only be a program's output.
   */
  select(logits: T, banned: Uint8Array): T;
  /**
   * Scores each of the run's `keys` by its greatest product with any query. Queries are rounded to −127…127, halves
   * up, and their width is a multiple of 16. The result has a row of [index, score] for each of the `SHORTLIST` best
   * keys, best first and the lower index first on a tie. It can only be a program's output.
   */
  rankKeys(queries: T): T;
}

/** Stands for −∞, which GPUs need not support. */
export const BANNED = -1e30;

/** Rows that stand in for the part of a window that is not encoded. */
export interface Tail<T> {
  /** The last rows of this table are appended, until there are as many rows as `keyBias` has. */
  table: Matrix;
  /** Width 1: what each row, encoded or appended, adds to its attention logits. */
  keyBias: T;
}

/** A band's near keys come in blocks of this many, and are the same for this many queries. */
export const BAND_KEYS = 32;
export const BAND_QUERIES = 16;
export const BAND_POOLS: readonly number[] = [2, 4, 8, 16, 32];
export const MAX_BAND_SIDE = 512;

/**
 * A cheaper attention for one head. A group of queries sees singly each block of keys that comes within `side` rows of
 * it. It sees the other keys in pools of `pool` neighbours. A pool's key and value are means, weighted by the attention
 * of the head's mean query, and its bias gives that query the same attention to the pool as to its keys together.
 */
export interface Band {
  readonly side: number;
  readonly pool: number;
}

/** For each head, its band, or null if it sees every key singly. */
export type Bands = readonly (Band | null)[];

export const MAX_MERGED_FRAMES = 3;

/** What only the encoder needs. */
export interface EncoderOps<T> extends Ops<T> {
  /** A convolution, then GELU. The CPU kernels round a large one as they do a linear layer. */
  convolveGelu(x: T, layer: Convolution, stride: number): T;
  /** Adds the table's first rows. */
  addPositions(x: T, positions: Matrix): T;
  /**
   * Rows of `qkv` are [query, key, value]. Each attends to all of them, and to the tail's rows of [key, value]. `bands`
   * apply only in a run with `shortcuts`.
   */
  attend(qkv: T, heads: number, tail?: Tail<T>, bands?: Bands): T;
  /**
   * In a run with `shortcuts`, replaces neighbouring rows with their mean. A row stands for e to the power of its
   * `keyBias` frames, and weighs as much in a mean. Joining two rows of m and n frames costs
   * `(1 − their correlation) × 2mn / (m + n)`. Joins that cost less than `limit` are made, cheapest first, unless a row
   * would get over `MAX_MERGED_FRAMES`. Any rows of `keyBias` after those of `x` are kept.
   */
  mergeAlike?(x: T, keyBias: T, limit: number): { x: T; keyBias: T };
  /**
   * In a run with `shortcuts`, replaces neighbouring rows with their mean, two at a time. Those whose correlation is
   * within `limit` of 1 are paired, most alike first. `pairOf` is only for `addPaired`.
   */
  pairAlike?(x: T, limit: number): { x: T; pairOf: T };
  /** Adds to each row of `x` the row of `changes` that lies where `pairAlike` put it. */
  addPaired?(x: T, changes: T, pairOf: T): T;
  appendTail(x: T, tail: Tail<T>): T;
}

/** A matrix that stays on the GPU, in a storage buffer that its producer owns until `release`. */
export interface DeviceMatrix {
  readonly rows: number;
  readonly width: number;
  readonly buffer: GPUBuffer;
  release(): void;
}

/** A further pass, made from the choices of the one before. src/ops/follow-up.ts defines each. */
export type FollowUp =
  /** For each lane that has rows: one row, at `slot`, for the first token that those drafted beyond the row `start` lack. */
  | { step: 'accept'; branches: readonly { start: number; slot: number }[] }
  /** The same rows. One whose `least` is not above 0 takes the prediction before it, or is masked if that is less likely. */
  | { step: 'remask'; least: Float32Array; maskToken: number };

/** What one run of a program is given. */
export interface Feeds {
  inputs?: Readonly<Record<string, Matrix | DeviceMatrix>>;
  /** For the encoder: whether to take its shortcuts. Only the CPU kernels have any. */
  shortcuts?: boolean;
  /** Leaves `pairAlike` out of them. */
  unpaired?: boolean;
  pass?: Pass;
  /** Only where the back end `queuesPasses`. Their results follow the first pass's, in the same matrix. */
  followUps?: readonly FollowUp[];
  /** For `memoryLogits`: up to `MAX_PASS_ROWS` slots. */
  aligned?: readonly number[];
  /** For a program of `compileOpening`: how many of the pass's last rows take their tokens from the sketch. */
  spelled?: number;
  /** For `rankKeys`: 1 to `MAX_RANKED_KEYS` rows of bytes from 0 to 127. Changed keys need a new array object. */
  keys?: Uint8Array;
}

/** A compiled network. A back end runs one program at a time, unless it `queuesPasses`. */
export interface Program<Output extends string, Result = Matrix> {
  run(feeds: Feeds): Promise<Record<Output, Result>>;
  /**
   * Only an encoder on several threads has this. The run goes on while the back end's other programs leave threads
   * idle. The function that is returned does whatever is left, and gives the results.
   */
  runAhead?(feeds: Feeds): () => Record<Output, Result>;
}

/** An encoder that can merge frames also gives the `keyBias` of the rows that are left. */
export interface Encoded {
  features: Matrix | DeviceMatrix;
  keyBias?: Matrix;
}

/** Whisper's encoder, compiled, as a `Program`. */
export interface Encoder {
  run(feeds: Feeds): Promise<Encoded>;
  runAhead?(feeds: Feeds): () => Encoded;
}

export type DecoderNetwork<Output extends string> = <T>(ops: DecoderOps<T>) => Record<Output, T>;
export type SketcherNetwork<Output extends string> = <T>(ops: SketcherOps<T>) => Record<Output, T>;
export type EncoderNetwork<Output extends string> = <T>(ops: EncoderOps<T>) => Record<Output, T>;

/** Each lane's own cache or memory, in place of one that a network names. A lane is one window of a batch. */
export type LanesOf = <Store extends SlotCache | Memory>(store: Store) => Store[];

/** Runs everything after the encoder. Its programs share its stores of weights, caches and memories. */
export interface Backend {
  /** Set where a program compiled later reads a layer's values again, and does not share the earlier copy. */
  readonly rereadsWeights?: boolean;
  /** Set where waiting for a result is costly. A run then takes `followUps`, can align the rows that it decodes,
   * and can have lanes. */
  readonly queuesPasses?: boolean;
  compile<Output extends string>(network: DecoderNetwork<Output>, lanesOf?: LanesOf): Promise<Program<Output>>;
  compileSketcher<Output extends string>(network: SketcherNetwork<Output>): Promise<Program<Output>>;
  /**
   * Only where the back end `queuesPasses`: a sketch and a pass in one run. `tokens` has a row for each `spelled` row of
   * the pass, with the token that `spell` gave it, or −1.
   */
  compileOpening?<Output extends string>(
    sketcher: SketcherNetwork<'frames'>,
    speller: Speller,
    decoder: DecoderNetwork<Output>,
  ): Promise<Program<Output | 'frames' | 'tokens'>>;
  dispose(): Promise<void>;
}
