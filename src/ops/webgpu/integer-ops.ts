// The sketcher's ops in integers alone. docs/kernels.md has the scheme.
import { integerAttention, integerDepthwise, integerLinear, integerNorm, ONE } from '../fixed-point.ts';
import {
  type Feeds,
  type LinearOptions,
  type SketcherOps,
  SURE_BLANK,
  sparseCount,
  type WeightedResidual,
} from '../ops.ts';
import type { Depthwise, Linear, Norm, SparseAttention } from '../weights.ts';
import type { Buffers } from './buffers.ts';
import { bitsOf } from './kernel.ts';
import { headQuads } from './ops/attention.ts';
import { inputScalesOf } from './ops/linear.ts';
import { input } from './ops/rows.ts';
import { assert, type Recorder, type Step, type Value } from './recorder.ts';
import { Scratch } from './scratch.ts';

const MAX_NORM_WIDTH = 512;

/** Only a program's input and the result of `readCtc` hold floats. */
const fixedValue = (recorder: Recorder, like: Value, width: number): Value => ({
  ...recorder.value(like, width),
  holdsIntegers: true,
});

/** For each value, the steps that write it and could also write it as INT8, if a later op asks for that. */
const canRound = new WeakMap<Value, Step[]>();
const KEEP_NOTHING = 'integer/keep-nothing';

/** Rounds `x` to INT8: with the fixed-point `terms`, or with the float `scales` if `x` is the program's input. */
function rounded(recorder: Recorder, x: Value, terms: Int32Array, scales?: Float32Array): Scratch {
  assert(x.holdsIntegers || scales, 'floats to go to a linear layer');
  const levels = new Scratch(x.maxRows * x.width);
  const factors = recorder.buffers.upload(x.holdsIntegers || !scales ? terms : scales);
  const producers = canRound.get(x) ?? [];
  canRound.delete(x);
  for (const step of producers) {
    const { file, parts = [], constants } = step.kernel;
    const keeping = parts.map((part) => (part === KEEP_NOTHING ? 'integer/keep-levels' : part));
    step.kernel = { file, parts: keeping, constants: { ...constants, KEPT: step.buffers.length + 1 } };
    step.buffers = [...step.buffers, factors, levels];
  }
  if (producers.length > 0) return levels;
  const file = x.holdsIntegers ? 'integer/round-rows' : 'integer/round-input';
  recorder.dispatch({ file }, [x.buffer, factors, levels], (feeds) => {
    const rows = x.rows(feeds);
    return { params: [x.width / 4], workgroups: [Math.ceil(x.width / 256), rows], bytesRead: 4 * rows * x.width };
  });
  return levels;
}

function uploadLinear(buffers: Buffers, layer: Linear): { rounding: Int32Array; constants: GPUBuffer[] } {
  const { rounding, weights, terms } = integerLinear(layer);
  return { rounding, constants: [weights, terms].map((data) => buffers.upload(data)) };
}

function linear(recorder: Recorder, x: Value, layer: Linear, options: LinearOptions<Value> = {}): Value {
  const { inputs, outputs } = layer;
  const { norm, residual, activation = 'swish' } = options;
  assert(x.width === inputs && inputs % 16 === 0, `rows of the layer's ${inputs} inputs, a multiple of 16`);
  assert(!norm && !residual && activation === 'swish', 'nothing but Swish to be fused with an integer layer');
  const { rounding, constants } = recorder.buffers.storeOf(layer, uploadLinear);
  const levels = rounded(recorder, x, rounding, inputScalesOf(layer));
  const result = fixedValue(recorder, x, outputs);
  const dot = recorder.choices.dot === 'packed' ? 'lib/dot-packed' : 'integer/dot-plain';
  const kernel = { file: 'integer/matmul', parts: [dot, KEEP_NOTHING] };
  const step = recorder.dispatch(kernel, [levels, ...constants, result.buffer], (feeds) => {
    const rows = x.rows(feeds);
    return {
      params: [rows, inputs / 16, outputs, options.activation ? 1 : 0],
      workgroups: [Math.ceil(outputs / 64), Math.ceil(rows / 16)],
      bytesRead: (rows + outputs) * inputs + 16 * outputs,
      operations: 2 * rows * inputs * outputs,
    };
  });
  canRound.set(result, [step]);
  return result;
}

function layerNorm(recorder: Recorder, x: Value, norm: Norm, added?: WeightedResidual<Value>): Value {
  const { width } = x;
  const { residual, weight } = added ?? { residual: x, weight: 0 };
  assert(
    width <= MAX_NORM_WIDTH && width % 4 === 0 && residual.width === width,
    `rows of up to ${MAX_NORM_WIDTH} in fours, and a residual as wide`,
  );
  const result = fixedValue(recorder, x, width);
  const bindings = [x.buffer, residual.buffer, recorder.buffers.upload(integerNorm(norm)), result.buffer];
  const step = recorder.dispatch({ file: 'integer/layer-norm', parts: [KEEP_NOTHING] }, bindings, (feeds) => {
    const rows = x.rows(feeds);
    const params = [rows, width / 4, Math.round(weight * ONE)];
    return { params, workgroups: [Math.ceil(rows / 4)], bytesRead: 8 * width * (rows + 1) };
  });
  canRound.set(result, [step]);
  return result;
}

function convolveGated(recorder: Recorder, x: Value, layer: Depthwise): Value {
  const { rows: taps, width } = layer.weight;
  assert(x.width === 2 * width, 'a value and a gate for each channel');
  const { rounding, weights, terms } = integerDepthwise(layer);
  const constants = [rounding, weights, terms].map((data) => recorder.buffers.upload(data));
  const result = fixedValue(recorder, x, width);
  const kernel = { file: 'integer/convolve-gated', parts: [KEEP_NOTHING] };
  const step = recorder.dispatch(kernel, [x.buffer, ...constants, result.buffer], (feeds) => {
    const rows = x.rows(feeds);
    const bytesRead = 4 * width * (2 * rows + taps + 8);
    return { params: [rows, width, taps], workgroups: [Math.ceil(width / 64), Math.ceil(rows / 4)], bytesRead };
  });
  canRound.set(result, [step]);
  return result;
}

function attendSparse(recorder: Recorder, qkv: Value, attention: SparseAttention): Value {
  const { heads, seed } = attention;
  const width = qkv.width / 3;
  const QUADS = headQuads(width, heads);
  const reach = (attention.positions.rows - 1) / 2;
  const { rounding, positions, biases, factors, valueStep } = integerAttention(attention);
  const levels = rounded(recorder, qkv, rounding);
  const sparsity = new Scratch(4 * heads * qkv.maxRows);
  const chosen = new Scratch(8 * heads * sparseCount(qkv.maxRows));
  const result = fixedValue(recorder, qkv, width);
  const sizes = (feeds: Feeds): [rows: number, count: number] => [qkv.rows(feeds), sparseCount(qkv.rows(feeds))];

  const measuring = { file: 'integer/sparse-measure', parts: [KEEP_NOTHING], constants: { QUADS } };
  const first = recorder.dispatch(measuring, [qkv.buffer, levels, sparsity, result.buffer], (feeds) => {
    const [rows, count] = sizes(feeds);
    const bytesRead = width * (5 * rows + count);
    return { params: [rows, width / 4, count, seed], workgroups: [Math.ceil(rows / 64), heads], bytesRead };
  });
  recorder.dispatch({ file: 'choose-top' }, [sparsity, chosen], (feeds) => {
    const [rows, count] = sizes(feeds);
    return { params: [rows, count], workgroups: [Math.ceil(rows / 64), heads], bytesRead: 4 * heads * rows };
  });
  const attending = {
    file: 'integer/sparse-attend',
    parts: [KEEP_NOTHING],
    constants: { QUADS, MAX_ROWS: qkv.maxRows },
  };
  const tables = [positions, biases].map((data) => recorder.buffers.upload(data));
  const last = recorder.dispatch(attending, [levels, chosen, ...tables, result.buffer], (feeds) => {
    const [rows, count] = sizes(feeds);
    const params = [rows, heads, count, reach, ...factors, valueStep];
    return { params, workgroups: [count, heads], bytesRead: width * (2 * rows + count + 2 * reach + 1) };
  });
  canRound.set(result, [first, last]);
  return result;
}

function readCtc(recorder: Recorder, logits: Value, parts: number): Value {
  const symbols = logits.width / parts;
  assert(Number.isInteger(symbols), `rows that divide into ${parts} parts`);
  const frames = { maxRows: logits.maxRows * parts, rows: (feeds: Feeds) => logits.rows(feeds) * parts };
  const [probabilities, result] = [recorder.value(frames, symbols), recorder.value(frames, symbols + 1)];
  const launch = (threads: number) => (feeds: Feeds) => {
    const count = frames.rows(feeds);
    const workgroups = [Math.ceil(count / threads)] as const;
    return { params: [count, symbols, bitsOf(SURE_BLANK)], workgroups, bytesRead: 4 * count * symbols };
  };
  recorder.dispatch({ file: 'ctc-softmax' }, [logits.buffer, probabilities.buffer], launch(32));
  recorder.dispatch({ file: 'ctc-collapse' }, [probabilities.buffer, result.buffer], launch(64));
  return result;
}

/** The sketcher's ops, which add their dispatches to `recorder`. */
export function integerOps(recorder: Recorder): SketcherOps<Value> {
  return {
    input: input.bind(null, recorder),
    linear: linear.bind(null, recorder),
    layerNorm: layerNorm.bind(null, recorder),
    // Rows are unpadded, so nothing moves.
    joinRows: (x, count) => ({
      ...x,
      maxRows: Math.floor(x.maxRows / count),
      width: count * x.width,
      rows: (feeds) => Math.floor(x.rows(feeds) / count),
    }),
    attendSparse: attendSparse.bind(null, recorder),
    convolveGated: convolveGated.bind(null, recorder),
    readCtc: readCtc.bind(null, recorder),
  };
}
