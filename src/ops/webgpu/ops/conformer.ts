import { type Feeds, sparseCount, type WeightedResidual } from '../../ops.ts';
import type { Depthwise, Norm, SparseAttention } from '../../weights.ts';
import { assert, type Recorder, type Value } from '../recorder.ts';
import { Scratch } from '../scratch.ts';
import { headQuads } from './attention.ts';

/** See `Ops.layerNorm`. */
export function layerNorm(recorder: Recorder, x: Value, norm: Norm, added?: WeightedResidual<Value>): Value {
  const { buffers } = recorder;
  const { width } = x;
  const { residual, weight } = added ?? { residual: x, weight: 0 };
  assert(width % 4 === 0 && residual.width === width, 'a residual as wide as the rows, a multiple of 4');
  const [weightBits] = new Uint32Array(Float32Array.of(weight).buffer);
  const result = recorder.value(x, width);
  const bindings = [x.buffer, residual.buffer, buffers.upload(norm.gain), buffers.upload(norm.bias), result.buffer];
  recorder.dispatch({ file: 'layer-norm' }, bindings, (feeds) => {
    const rows = x.rows(feeds);
    const bytesRead = 4 * width * (rows * (residual === x ? 1 : 2) + 2);
    return { params: [rows, width / 4, weightBits], workgroups: [Math.ceil(rows / 32)], bytesRead };
  });
  return result;
}

/** See `ConformerOps.joinRows`. Rows are unpadded, so nothing moves. */
export function joinRows(x: Value, count: number): Value {
  const rows = (feeds: Feeds): number => Math.floor(x.rows(feeds) / count);
  return { buffer: x.buffer, maxRows: Math.floor(x.maxRows / count), width: count * x.width, rows };
}

/** See `ConformerOps.attendSparse`. */
export function attendSparse(recorder: Recorder, qkv: Value, attention: SparseAttention): Value {
  const { buffers } = recorder;
  const { heads, seed } = attention;
  const width = qkv.width / 3;
  const constants = { QUADS: headQuads(width, heads) };
  const reach = (attention.positions.rows - 1) / 2;
  const tables = [buffers.upload(attention.positions.data), buffers.upload(attention.positionBias)];
  const sparsity = new Scratch(4 * heads * qkv.maxRows);
  const chosen = new Scratch(4 * heads * sparseCount(qkv.maxRows));
  const result = recorder.value(qkv, width);
  const sizes = (feeds: Feeds): [rows: number, count: number] => [qkv.rows(feeds), sparseCount(qkv.rows(feeds))];

  recorder.dispatch({ file: 'sparse-measure', constants }, [qkv.buffer, sparsity, result.buffer], (feeds) => {
    const [rows, count] = sizes(feeds);
    const bytesRead = 4 * width * (2 * rows + count);
    return { params: [rows, width / 4, count, seed], workgroups: [Math.ceil(rows / 64), heads], bytesRead };
  });
  recorder.dispatch({ file: 'sparse-choose' }, [sparsity, chosen], (feeds) => {
    const [rows, count] = sizes(feeds);
    return { params: [rows, count], workgroups: [Math.ceil(rows / 64), heads], bytesRead: 4 * heads * rows };
  });
  recorder.dispatch({ file: 'sparse-attend', constants }, [qkv.buffer, chosen, ...tables, result.buffer], (feeds) => {
    const [rows, count] = sizes(feeds);
    const bytesRead = 4 * width * (2 * rows + count + 2 * reach + 2);
    return { params: [rows, width / 4, count, reach], workgroups: [count, heads], bytesRead };
  });
  return result;
}

/** See `ConformerOps.convolveGated`. */
export function convolveGated(recorder: Recorder, x: Value, { weight, bias }: Depthwise): Value {
  const { buffers } = recorder;
  const { rows: taps, width } = weight;
  assert(x.width === 2 * width && width % 4 === 0, 'a value and a gate for each channel, in fours');
  const result = recorder.value(x, width);
  const bindings = [x.buffer, buffers.upload(weight.data), buffers.upload(bias), result.buffer];
  recorder.dispatch({ file: 'convolve-gated' }, bindings, (feeds) => {
    const rows = x.rows(feeds);
    const workgroups = [Math.ceil(width / 64), Math.ceil(rows / 4)] as const;
    return { params: [rows, width / 4, taps], workgroups, bytesRead: 4 * width * (2 * rows + taps + 1) };
  });
  return result;
}

/** See `ConformerOps.softmax`. */
export function softmax(recorder: Recorder, x: Value, parts: number): Value {
  const width = x.width / parts;
  assert(Number.isInteger(width), `rows that divide into ${parts} parts`);
  const result = recorder.value({ maxRows: x.maxRows * parts, rows: (feeds) => x.rows(feeds) * parts }, width);
  recorder.dispatch({ file: 'softmax-rows' }, [x.buffer, result.buffer], (feeds) => {
    const rows = result.rows(feeds);
    return { params: [rows, width], workgroups: [Math.ceil(rows / 32)], bytesRead: 4 * rows * width };
  });
  return result;
}
