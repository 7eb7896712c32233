import { ACTIVATIONS, type Feeds, type LinearOptions } from '../../ops.ts';
import { foldInputScales, type Linear, type LowRank, type Norm } from '../../weights.ts';
import type { Buffers } from '../buffers.ts';
import { passRows } from '../pass.ts';
import { assert, type Recorder, type Value } from '../recorder.ts';
import { type Binding, Scratch } from '../scratch.ts';
import { matmulKernel, matmulsFor, maxFusedInputs, rowClassOf } from '../variants.ts';

/** What a workgroup of wgsl/matmul-adapted.wgsl computes. */
const ADAPTED = { rows: 4, columns: 128 };

/** A layer's weights on the device, laid out as wgsl/lib/matmul.wgsl says. */
export function uploadLayer(buffers: Buffers, layer: Linear): { weights: GPUBuffer; scalesBiases: GPUBuffer } {
  const pairs = new Float32Array(2 * layer.outputs);
  for (let output = 0; output < layer.outputs; output++) {
    pairs[2 * output] = layer.scales[output];
    pairs[2 * output + 1] = layer.bias?.[output] ?? 0;
  }
  const { values } = layer;
  return { weights: buffers.upload('words' in values ? values.words : values), scalesBiases: buffers.upload(pairs) };
}

/** How a layer's weights are stored: the WGSL file that reads them, its `packing` parameter, and their size. */
export function storageOf({ outputs, inputs, values }: Linear): { reader: string; packing: number; bytes: number } {
  if (!('words' in values)) return { reader: 'lib/weights-int8', packing: 0, bytes: outputs * inputs };
  return {
    reader: 'lib/weights-blocks',
    packing: values.bits + 16 * values.fineBlocks,
    bytes: values.words.byteLength,
  };
}

/** The layer's input scales, or ones. */
export function inputScalesOf({ inputs, inputScales }: Linear): Float32Array {
  return inputScales ?? new Float32Array(inputs).fill(1);
}

/** The gains, then the biases, that are applied to a row just before it is quantized. */
function affineOf(layer: Linear, norm: Norm | undefined): Float32Array {
  const folded = norm && foldInputScales(norm, layer);
  const affine = new Float32Array(2 * layer.inputs);
  affine.set(folded?.gain ?? inputScalesOf(layer));
  affine.set(folded?.bias ?? [], layer.inputs);
  return affine;
}

interface Rounding {
  affine: Float32Array;
  normalize: number;
  /** For each layer that takes these rows: whether a run needs them. */
  needs: ((feeds: Feeds) => boolean)[];
  results: Binding[];
}

const createRoundings = (): Rounding[] => [];

/**
 * Quantizes `x` in a separate dispatch, which runs only when some layer needs it. Layers that quantize the same rows in
 * the same way share it, as the layers for cross-attention's keys and values do.
 */
function quantizeRows(
  recorder: Recorder,
  x: Value,
  { affine, normalize }: Pick<Rounding, 'affine' | 'normalize'>,
  needed: Rounding['needs'][number],
): Binding[] {
  const roundings = recorder.once(x, createRoundings);
  const same = roundings.find((own) => own.normalize === normalize && own.affine.every((v, at) => v === affine[at]));
  if (same) {
    same.needs.push(needed);
    return same.results;
  }
  const needs = [needed];
  const results = [new Scratch(x.maxRows * x.width), new Scratch(4 * x.maxRows)];
  const source = x.lastRowsOf ?? x;
  roundings.push({ affine, normalize, needs, results });
  recorder.dispatch(
    { file: 'quantize-rows' },
    [source.buffer, recorder.buffers.upload(affine), ...results],
    (feeds) => {
      if (!needs.some((isNeeded) => isNeeded(feeds))) return undefined;
      const rows = x.rows(feeds);
      return {
        params: [rows, x.width / 16, normalize, source.rows(feeds) - rows],
        workgroups: [Math.ceil(rows / 4)],
        bytesRead: 4 * (rows + 2) * x.width,
      };
    },
  );
  return results;
}

/** See `Ops.linear`. The variant depends on the number of rows, so a step is recorded for each, and a run uses one. */
export function linear(recorder: Recorder, x: Value, layer: Linear, options: LinearOptions<Value> = {}): Value {
  const { buffers, choices } = recorder;
  const { inputs, outputs } = layer;
  const { norm, activation, residual } = options;
  assert(x.width === inputs && inputs % 16 === 0, `rows of the layer's ${inputs} inputs, a multiple of 16`);
  assert(!residual || residual.width === outputs, 'a residual as wide as the result');

  const { weights, scalesBiases } = buffers.storeOf(layer, uploadLayer);
  const { reader, packing, bytes } = storageOf(layer);
  const affine = affineOf(layer, norm);
  const [normalize, addResidual] = [norm, residual].map((step) => (step ? 1 : 0));
  const matmuls = matmulsFor(choices, { inputs, outputs, maxRows: x.maxRows });
  const matmulOf = (feeds: Feeds) => matmuls[rowClassOf(x.rows(feeds))];
  const variants = [...new Set(Object.values(matmuls))];

  const floats = variants.some(({ fused }) => fused) ? [x.buffer, buffers.upload(affine)] : [];
  const quantized = variants.every(({ fused }) => fused)
    ? []
    : quantizeRows(recorder, x, { affine, normalize }, (feeds) => !matmulOf(feeds).fused);
  const result = recorder.value(x, outputs);
  const shared = [weights, scalesBiases, residual?.buffer ?? scalesBiases, result.buffer];

  for (const variant of variants) {
    recorder.dispatch(
      matmulKernel(variant, choices, reader),
      [...shared, ...(variant.fused ? floats : quantized)],
      (feeds) => {
        if (matmulOf(feeds) !== variant) return undefined;
        const rows = x.rows(feeds);
        const rowBytes = variant.fused ? 4 * (rows + 2) * inputs : rows * (inputs + 4);
        return {
          params: [rows, inputs / 16, outputs, normalize, ACTIVATIONS.indexOf(activation), addResidual, packing],
          workgroups: [Math.ceil(outputs / variant.columns), Math.ceil(rows / variant.rows)],
          bytesRead: bytes + outputs * (8 + 4 * rows * addResidual) + rowBytes,
          operations: 2 * rows * inputs * outputs,
        };
      },
    );
  }
  return result;
}

/** `down` then `up`. The kernel's rows have been multiplied by the layer's input scales, so `down` is divided by them. */
function lowRankFor(layer: Linear, { down, up }: LowRank): Float32Array {
  const scales = inputScalesOf(layer);
  const both = new Float32Array(down.data.length + up.data.length);
  both.set(down.data.map((value, cell) => value / scales[cell % layer.inputs]));
  both.set(up.data, down.data.length);
  return both;
}

/** See `DecoderOps.adaptedLinear`. It is one dispatch, whatever the variants chosen for other layers. */
export function adaptedLinear(recorder: Recorder, x: Value, layer: Linear, norm: Norm, lowRank: LowRank): Value {
  const { buffers, choices } = recorder;
  const { inputs, outputs } = layer;
  const [rank, maxInputs] = [lowRank.down.rows, maxFusedInputs(ADAPTED)];
  assert(x.width === inputs && inputs % 16 === 0 && inputs <= maxInputs, `up to ${maxInputs} inputs, in sixteens`);
  assert(lowRank.down.width === inputs && lowRank.up.width === outputs, "a low-rank term of the layer's shape");
  assert(outputs % 4 === 0, 'outputs in fours');

  const { weights, scalesBiases } = buffers.storeOf(layer, uploadLayer);
  const { reader, packing, bytes } = storageOf(layer);
  const [affine, terms] = [buffers.upload(affineOf(layer, norm)), buffers.upload(lowRankFor(layer, lowRank))];
  const result = recorder.value(x, outputs);
  const constants = { ROWS: ADAPTED.rows, MAX_CHUNKS: maxInputs / 16, RANK: rank };
  recorder.dispatch(
    { file: 'matmul-adapted', parts: [`lib/dot-${choices.dot}`, reader], constants },
    [weights, scalesBiases, scalesBiases, result.buffer, x.buffer, affine, passRows(recorder), terms],
    (feeds) => {
      const rows = x.rows(feeds);
      return {
        params: [rows, inputs / 16, outputs, 1, 0, 0, packing],
        workgroups: [Math.ceil(outputs / ADAPTED.columns), Math.ceil(rows / ADAPTED.rows)],
        bytesRead: bytes + 8 * outputs + 4 * (rows + 2) * inputs + 4 * rank * (inputs + outputs),
      };
    },
  );
  return result;
}
