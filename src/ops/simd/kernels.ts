// The exports of wasm/kernels.ts, where each is described. Addresses and strides are in bytes.

/** What each kernel takes after its task's number and its thread's scratch space. */
export interface KernelArguments {
  packWeights: [levels: number, scales: number, outputs: number, depth: number, block: number, weights: number];
  linear: [
    job: number,
    x: number,
    xStride: number,
    rows: number,
    taskRows: number,
    depth: number,
    block: number,
    gain: number,
    normBias: number,
    epsilon: number,
    inputScales: number,
    weights: number,
    bias: number,
    columns: number,
    taskColumns: number,
    activation: number,
    residual: number,
    residualStride: number,
    out: number,
  ];
  copyRows: [
    x: number,
    xStride: number,
    rows: number,
    taskRows: number,
    bytes: number,
    picks: number,
    added: number,
    out: number,
    outStride: number,
  ];
  layerNorm: [
    x: number,
    xStride: number,
    rows: number,
    taskRows: number,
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
    keysValues: number,
    stride: number,
    keys: number,
    keyBias: number,
    heads: number,
    headWidth: number,
    memory: number,
  ];
  packBands: [
    qkv: number,
    stride: number,
    queries: number,
    tail: number,
    keys: number,
    keyBias: number,
    heads: number,
    headWidth: number,
    bands: number,
    memory: number,
  ];
  attendBands: [
    queries: number,
    stride: number,
    rows: number,
    taskRows: number,
    memory: number,
    keys: number,
    heads: number,
    headWidth: number,
    bands: number,
    out: number,
  ];
  correlateRows: [x: number, stride: number, pairs: number, taskRows: number, width: number, out: number];
  averageRuns: [
    x: number,
    stride: number,
    runs: number,
    taskRuns: number,
    bytes: number,
    firsts: number,
    shares: number,
    out: number,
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
    ranges: number,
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
  exercise: [rows: number, depth: number, columns: number, outAt: number];
}

export type KernelName = keyof KernelArguments;

export type Kernels = Record<KernelName, (task: number, scratch: number, ...rest: number[]) => void> & {
  useTile(index: number): void;
  forgetRoundedRows(): void;
  isArm(byte: number): number;
  panelBytes(depth: number, block: number): number;
  headBytes(keys: number, headWidth: number): number;
  bandBytes(keys: number, headWidth: number, pool: number): number;
};

/** Threads name a kernel by its place here. */
export const KERNEL_NAMES: readonly KernelName[] = [
  'packWeights',
  'linear',
  'copyRows',
  'layerNorm',
  'convolveGelu',
  'packMemory',
  'packBands',
  'attendBands',
  'correlateRows',
  'averageRuns',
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
  'exercise',
];

/** The product's inner loops: 8 sums of 16 bits, 8 of 32 bits, and 16 of 32 bits. All give the same bits. */
export const TILES = ['16-bit', '32-bit', 'wide'] as const;
export type Tile = (typeof TILES)[number];

/** Packed weights come in panels of this many columns. */
export const PANEL_COLUMNS = 8;
/** The product takes this many rows at once. */
export const TILE_ROWS = 4;
/** Keys and logits are padded to a multiple of this, and a product's depth is one. */
export const VECTOR_BYTES = 16;
/** The most inputs that share a scale. */
export const MAX_BLOCK = 256;
/** Each thread's own working space. It holds a row of logits, or a task's attention to `MAX_KEYS` keys. */
export const SCRATCH_BYTES = 1 << 20;
/** The most keys whose logits fit in a task's scratch space. */
export const MAX_KEYS = 4096;

export function roundUp(count: number, multiple: number): number {
  return Math.ceil(count / multiple) * multiple;
}

export async function instantiate(module: WebAssembly.Module, memory: WebAssembly.Memory): Promise<Kernels> {
  return (await WebAssembly.instantiate(module, { env: { memory } })).exports as Kernels;
}
