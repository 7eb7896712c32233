// Small networks of awkward shapes that, between them, run every kernel.
import { BLOCK, packBlocks, widthAt } from '../../blocks.ts';
import type { DecoderNetwork, Feeds, PassRow, SketcherNetwork } from '../../ops.ts';
import type { Linear } from '../../weights.ts';
import { syntheticLayer, syntheticMatrix, syntheticNorm } from '../synthetic.ts';

/** A network and its test inputs. `tolerance` is the error allowed, as a share of the largest value in a row. */
export interface Trial<Network> {
  network: Network;
  runs: Feeds[];
  tolerance: number;
  /** Makes the tolerance absolute, for rows that hold indices. */
  isAbsolute?: boolean;
}

/** The sizes at which kernels are checked: a model's own. */
export interface Shape {
  width: number;
  heads: number;
  /** The feed-forward layers' inner width. */
  hidden: number;
  vocabulary: number;
  /** The bit widths of the layers that a compact pack stores in blocks. */
  bits: readonly number[];
}

/** An activation that lies between two integers may round either way. */
const ROUNDED = 5e-3;
/** Keys and values are stored in 16 bits. */
const HALVES = 2e-3;
const FLOAT = 2e-4;
/** More than one workgroup's columns in every variant, and a multiple of none. */
const COLUMNS = 261;
const FEW_COLUMNS = 67;
const bytes = (length: number, limit: number): Uint8Array =>
  Uint8Array.from(syntheticMatrix(1, length, limit).data, (value) => Math.floor(Math.abs(value) * (limit - 0.01)));

const named = <T>(values: T[]): Record<string, T> => Object.fromEntries(values.entries());

function inBlocks(layer: Linear, bits: number): Linear {
  const [count, widths] = [layer.outputs * layer.inputs, { bits, fineBlocks: 20 }];
  const codes = bytes(count / BLOCK, Math.min(16, 256 >> widthAt(0, widths)));
  return { ...layer, values: packBlocks(bytes(count, Math.min(255, 2 ** bits)), codes, widths) };
}

/** For a variant whose workgroups each take `tileRows` rows, of at most `maxInputs` values. */
export function matmulTrial(
  { width, hidden, bits }: Shape,
  tileRows: number,
  maxInputs: number,
): Trial<DecoderNetwork<string>> {
  const narrow = syntheticLayer(FEW_COLUMNS, width, 2);
  const layers = [syntheticLayer(COLUMNS, width, 1), ...bits.map((each) => inBlocks(narrow, each))];
  const [norm, down] = [syntheticNorm(width, 1), hidden <= maxInputs && syntheticLayer(FEW_COLUMNS, hidden, 3)];
  const widths = { x: width, hidden, residual: FEW_COLUMNS };
  const feedsFor = (rows: number): Feeds => ({
    inputs: Object.fromEntries(Object.entries(widths).map(([name, own], at) => [name, syntheticMatrix(rows, own, at)])),
  });
  return {
    network: (ops) => {
      const input = (name: keyof typeof widths) => ops.input(name, { maxRows: 40, width: widths[name] });
      return {
        ...named(layers.map((layer) => ops.linear(input('x'), layer, { norm, activation: 'gelu' }))),
        ...(down && { down: ops.linear(input('hidden'), down, { residual: input('residual') }) }),
      };
    },
    runs: [1, tileRows + 3].map(feedsFor),
    tolerance: ROUNDED,
  };
}

/** Each row lists its visible slots several times over, so that even a few rows exceed one round of 64 keys. */
const rowsOf = (count: number, first = 0): PassRow[] =>
  Array.from({ length: count }, (_, index) => first + index).map((slot) => ({
    token: (7 * slot) % FEW_COLUMNS,
    position: slot,
    slot,
    visible: Array.from({ length: 1 + 9 * slot }, (_, seen) => seen % (slot + 1)),
    filter: slot % 2,
    probe: slot,
    kind: slot % 3,
    keys: slot === 6 ? { first: 60, count: 9 } : undefined,
  }));

export function attentionTrial({ width, heads }: Shape): Trial<DecoderNetwork<string>> {
  const [memory, cache, record] = [
    { maxKeys: 200, width, heads },
    { slots: 16, width: 2 * width },
    { slots: 16, width },
  ];
  const widths = { keysValues: 2 * width, keyBias: 1, queries: width, qkv: 3 * width };
  const feedsFor = (keys: number, rows: number, first: number): Feeds => ({
    inputs: Object.fromEntries(
      Object.entries(widths).map(([name, own], at) => [name, syntheticMatrix(at < 2 ? keys : rows, own, at + first)]),
    ),
    pass: { rows: rowsOf(rows, first), scored: 1, topK: 1 },
    aligned: [first + rows - 1, 0],
  });
  return {
    network: (ops) => {
      const input = (name: keyof typeof widths) => ops.input(name, { maxRows: 200, width: widths[name] });
      ops.remember(memory, input('keysValues'), input('keyBias'));
      const attended = ops.attendMemory(input('queries'), memory, record);
      const own = ops.attendCache(input('qkv'), cache, heads);
      return { attended, own, ...named([heads - 1, 0].map((head) => ops.memoryLogits(record, memory, head))) };
    },
    runs: [feedsFor(1, 4, 0), feedsFor(131, 5, 4)],
    tolerance: HALVES,
  };
}

export function embeddingTrial({ width, bits }: Shape): Trial<DecoderNetwork<string>> {
  const table = syntheticLayer(FEW_COLUMNS, width, 5);
  const tables = [table, ...bits.map((each) => inBlocks(table, each))];
  const [positions, kinds] = [syntheticMatrix(9, width, 11), syntheticMatrix(2, width, 12)];
  return {
    network: (ops) => named(tables.map((own) => ops.scoredRows(ops.embed(own, positions, kinds)))),
    runs: [{ pass: { rows: rowsOf(9), scored: 7, topK: 1 } }],
    tolerance: FLOAT,
  };
}

export function selectionTrial({ vocabulary }: Shape): Trial<DecoderNetwork<string>> {
  const [coarse, fine] = [syntheticMatrix(2, vocabulary, 13), syntheticMatrix(2, vocabulary, 14)];
  // The fine part scatters the best tokens over the whole vocabulary.
  const logits = { ...coarse, data: coarse.data.map((value, cell) => 8 * value + fine.data[cell] / 16) };
  const banned = bytes(vocabulary, 4);
  return {
    network: (ops) => ({ choices: ops.select(ops.input('logits', { maxRows: 2, width: vocabulary }), banned) }),
    runs: [{ pass: { rows: rowsOf(3), scored: 2, topK: 5 }, inputs: { logits } }],
    tolerance: 1e-3,
    isAbsolute: true,
  };
}

export function denoiserTrial({ width, bits }: Shape): Trial<DecoderNetwork<string>> {
  const [outputs, rank, norm] = [132, 32, syntheticNorm(width, 1)];
  const layer = syntheticLayer(outputs, width, 6);
  const layers = [layer, ...bits.slice(0, 1).map((each) => inBlocks(layer, each))];
  const down = syntheticMatrix(rank, width, 7);
  const lowRank = {
    down: { ...down, data: down.data.map((value) => value / 64) },
    up: syntheticMatrix(rank, outputs, 8),
  };
  return {
    network: (ops) =>
      named(layers.map((own) => ops.adaptedLinear(ops.input('x', { maxRows: 6, width }), own, norm, lowRank))),
    runs: [{ pass: { rows: rowsOf(6), scored: 1, topK: 1 }, inputs: { x: syntheticMatrix(6, width, 9) } }],
    tolerance: ROUNDED,
  };
}

export function conformerTrial({ width }: Shape): Trial<DecoderNetwork<string>> {
  const norm = syntheticNorm(width, 1);
  const depthwise = { weight: syntheticMatrix(3, width / 2, 9), bias: syntheticMatrix(1, width / 2, 10).data };
  return {
    network: (ops) => ({
      y: ops.convolveGated(ops.layerNorm(ops.input('x', { maxRows: 37, width }), norm), depthwise),
    }),
    runs: [{ inputs: { x: syntheticMatrix(37, width, 11) } }],
    tolerance: FLOAT,
  };
}

export function retrievalTrial(): Trial<DecoderNetwork<string>> {
  const { rows, width, data } = syntheticMatrix(7, 32, 14);
  return {
    network: (ops) => ({ best: ops.rankKeys(ops.input('queries', { maxRows: rows, width })) }),
    runs: [
      { inputs: { queries: { rows, width, data: data.map((value) => 90 * value) } }, keys: bytes(2100 * width, 128) },
    ],
    tolerance: 0,
  };
}

/** Runs each of the sketcher's ops. Its `logits` must match bit for bit, but its `frames` are floats. */
export function sketcherTrial(part: 'logits' | 'frames'): Trial<SketcherNetwork<string>> {
  const norm = syntheticNorm(96, 1);
  const linear = (outputs: number, inputs = 96): Linear => {
    const layer = syntheticLayer(outputs, inputs, outputs + inputs);
    return {
      ...layer,
      scales: layer.scales.map((scale) => scale / 30),
      inputScales: new Float32Array(inputs).fill(30),
    };
  };
  const [first, square, qkv, gates, last] = [linear(96, 32), linear(96), linear(288), linear(192), linear(22)];
  const depthwise = { weight: syntheticMatrix(9, 96, 15), bias: norm.bias, peaks: new Float32Array(96).fill(3) };
  const sparse = {
    heads: 2,
    seed: 1,
    positions: syntheticMatrix(9, 96, 16),
    positionBias: norm.bias,
    peaks: [4, 4, 4],
  };
  return {
    network: (ops) => {
      const rows = ops.joinRows(ops.input('features', { maxRows: 1500, width: 16 }), 2);
      const x = ops.layerNorm(ops.linear(ops.linear(rows, first, { activation: 'swish' }), square), norm);
      const attended = ops.linear(ops.attendSparse(ops.linear(x, qkv), sparse), square);
      const mixed = ops.layerNorm(attended, norm, { residual: ops.linear(x, square), weight: 1.7 });
      const logits = ops.linear(ops.convolveGated(ops.linear(mixed, gates), depthwise), last);
      return { [part]: part === 'logits' ? logits : ops.readCtc(logits, 2) };
    },
    runs: [{ inputs: { features: syntheticMatrix(91, 16, 17) } }],
    tolerance: part === 'logits' ? 0 : FLOAT,
  };
}
