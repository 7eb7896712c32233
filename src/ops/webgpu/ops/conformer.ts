import type { WeightedResidual } from '../../ops.ts';
import type { Depthwise, Norm } from '../../weights.ts';
import { bitsOf } from '../kernel.ts';
import { assert, type Recorder, type Value } from '../recorder.ts';

/** See `Ops.layerNorm`. */
export function layerNorm(recorder: Recorder, x: Value, norm: Norm, added?: WeightedResidual<Value>): Value {
  const { buffers } = recorder;
  const { width } = x;
  const { residual, weight } = added ?? { residual: x, weight: 0 };
  assert(width % 4 === 0 && residual.width === width, 'a residual as wide as the rows, a multiple of 4');
  const result = recorder.value(x, width);
  const bindings = [x.buffer, residual.buffer, buffers.upload(norm.gain), buffers.upload(norm.bias), result.buffer];
  recorder.dispatch({ file: 'layer-norm' }, bindings, (feeds) => {
    const rows = x.rows(feeds);
    const bytesRead = 4 * width * (rows * (residual === x ? 1 : 2) + 2);
    return { params: [rows, width / 4, bitsOf(weight)], workgroups: [Math.ceil(rows / 32)], bytesRead };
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
