// The exports of wasm/kernels.ts, where each is described. Addresses and strides are in bytes.

/** What each kernel takes after its task's number and its thread's scratch space. */
export interface KernelArguments {
  packWeights: [dot: number, values: number, outputs: number, depth: number, weights: number, offsets: number];
  quantizeRows: [
    dot: number,
    x: number,
    xStride: number,
    rows: number,
    taskRows: number,
    depth: number,
    gain: number,
    bias: number,
    epsilon: number,
    inputScales: number,
    out: number,
    outStride: number,
    rowScales: number,
  ];
  linear: [
    dot: number,
    x: number,
    xStride: number,
    rowScales: number,
    rows: number,
    taskRows: number,
    depth: number,
    weights: number,
    terms: number,
    columns: number,
    taskColumns: number,
    activation: number,
    residual: number,
    residualStride: number,
    out: number,
  ];
  layerNorm: [
    x: number,
    xStride: number,
    width: number,
    gain: number,
    bias: number,
    epsilon: number,
    residual: number,
    residualStride: number,
    residualWeight: number,
    out: number,
  ];
  convolveGelu: [
    x: number,
    hop: number,
    rows: number,
    taskRows: number,
    depth: number,
    weights: number,
    bias: number,
    columns: number,
    out: number,
  ];
  packMemory: [
    own: number,
    ownStride: number,
    ownKeys: number,
    tail: number,
    keys: number,
    keyBias: number,
    heads: number,
    headWidth: number,
    memory: number,
  ];
  attendMemory: [
    queries: number,
    queryStride: number,
    rows: number,
    taskRows: number,
    memory: number,
    keys: number,
    heads: number,
    headWidth: number,
    out: number,
  ];
  memoryLogits: [
    queries: number,
    queryStride: number,
    memory: number,
    keys: number,
    head: number,
    headWidth: number,
    out: number,
    outStride: number,
  ];
  attendCache: [
    qkv: number,
    qkvStride: number,
    rows: number,
    pass: number,
    cache: number,
    slots: number,
    heads: number,
    headWidth: number,
    out: number,
  ];
  selectTokens: [
    logits: number,
    stride: number,
    vocabulary: number,
    banned: number,
    rules: number,
    topK: number,
    out: number,
    outStride: number,
  ];
  addLowRank: [
    listed: number,
    x: number,
    xStride: number,
    gain: number,
    bias: number,
    epsilon: number,
    inputs: number,
    rank: number,
    outputs: number,
    down: number,
    up: number,
    out: number,
    outStride: number,
  ];
  measureSparsity: [
    qkv: number,
    stride: number,
    rows: number,
    taskRows: number,
    heads: number,
    headWidth: number,
    count: number,
    seed: number,
    sparsity: number,
    out: number,
  ];
  chooseQueries: [sparsity: number, rows: number, count: number, chosen: number];
  attendChosen: [
    qkv: number,
    stride: number,
    rows: number,
    heads: number,
    headWidth: number,
    count: number,
    chosen: number,
    positionBias: number,
    positions: number,
    reach: number,
    out: number,
  ];
  convolveGated: [
    x: number,
    xStride: number,
    rows: number,
    taskRows: number,
    channels: number,
    taps: number,
    weights: number,
    bias: number,
    out: number,
  ];
  scoreKeys: [
    keys: number,
    count: number,
    taskKeys: number,
    width: number,
    queries: number,
    offsets: number,
    groups: number,
    out: number,
  ];
  softmaxRows: [x: number, xStride: number, parts: number, width: number, out: number];
}

export type KernelName = keyof KernelArguments;

export type Kernels = Record<KernelName, (task: number, scratch: number, ...rest: number[]) => void> & {
  probeDot(weights: number, activations: number, out: number): void;
  headBytes(keys: number, headWidth: number): number;
};

/** Threads name a kernel by its place here. */
export const KERNEL_NAMES: readonly KernelName[] = [
  'packWeights',
  'quantizeRows',
  'linear',
  'layerNorm',
  'convolveGelu',
  'packMemory',
  'attendMemory',
  'memoryLogits',
  'attendCache',
  'selectTokens',
  'addLowRank',
  'measureSparsity',
  'chooseQueries',
  'attendChosen',
  'convolveGated',
  'scoreKeys',
  'softmaxRows',
];

/** Packed weights come in panels of this many columns. */
export const PANEL_COLUMNS = 8;
/** A product's columns are padded to a multiple of this. */
export const TILE_COLUMNS = 32;
/** Each thread's own working space. It holds a row of logits, or a task's attention to `MAX_KEYS` keys. */
export const SCRATCH_BYTES = 1 << 20;
/** The most keys that 16-bit attention can sum without overflow. */
export const MAX_KEYS = 4096;

export function roundUp(count: number, multiple: number): number {
  return Math.ceil(count / multiple) * multiple;
}

export async function instantiate(module: WebAssembly.Module, memory: WebAssembly.Memory): Promise<Kernels> {
  return (await WebAssembly.instantiate(module, { env: { memory } })).exports as Kernels;
}
