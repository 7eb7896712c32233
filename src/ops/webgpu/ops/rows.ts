import { passOf } from '../../host.ts';
import type { DeviceMatrix, Feeds } from '../../ops.ts';
import type { Linear, Matrix } from '../../weights.ts';
import type { Buffers } from '../buffers.ts';
import { ALL_ROWS, isIndex, passRows, SCORED_ROWS } from '../pass.ts';
import { assert, type Recorder, type Value } from '../recorder.ts';
import { inputScalesOf, storageOf, uploadLayer } from './linear.ts';

const uploadMatrix = (buffers: Buffers, { data }: Matrix): GPUBuffer => buffers.upload(data);

/** See `Ops.input`. */
export function input(recorder: Recorder, name: string, { maxRows, width }: { maxRows: number; width: number }): Value {
  const expectation = `an input "${name}" with 1 to ${maxRows} rows of width ${width}`;
  const fed = (feeds: Feeds): Matrix | DeviceMatrix => {
    const matrix = feeds.inputs?.[name];
    assert(matrix?.width === width && isIndex(matrix.rows - 1, maxRows), expectation);
    return matrix;
  };
  const buffer = recorder.feed(`input ${name}`, 4 * maxRows * width, (feeds) => {
    const matrix = fed(feeds);
    return 'data' in matrix ? matrix.data.subarray(0, matrix.rows * width) : matrix;
  });
  return { buffer, maxRows, width, rows: (feeds) => fed(feeds).rows };
}

/** See `DecoderOps.embed`. */
export function embed(recorder: Recorder, table: Linear, positions: Matrix, kinds?: Matrix): Value {
  const { buffers } = recorder;
  const { inputs: width, outputs: vocabulary } = table;
  const [positionCount, kindCount, addKinds] = [positions.rows, kinds?.rows ?? Infinity, kinds ? 1 : 0];
  const { weights, scalesBiases } = buffers.storeOf(table, uploadLayer);
  const { reader, packing } = storageOf(table);
  const tables = [
    weights,
    scalesBiases,
    buffers.upload(inputScalesOf(table)),
    buffers.storeOf(positions, uploadMatrix),
    buffers.storeOf(kinds ?? positions, uploadMatrix),
  ];
  const result = recorder.value(ALL_ROWS, width);

  recorder.require('tokens, positions and kinds inside their tables', (feeds) =>
    passOf(feeds).rows.every(
      ({ token, position, kind = 0 }) =>
        isIndex(token, vocabulary) && isIndex(position, positionCount) && isIndex(kind, kindCount + 1),
    ),
  );
  recorder.dispatch({ file: 'embed', parts: [reader] }, [...tables, passRows(recorder), result.buffer], (feeds) => {
    const rows = result.rows(feeds);
    return {
      params: [width / 4, addKinds, vocabulary, packing],
      workgroups: [Math.ceil(width / 256), rows],
      bytesRead: (5 * rows + 4) * width,
    };
  });
  return result;
}

/** See `DecoderOps.scoredRows`. */
export function scoredRows(recorder: Recorder, x: Value): Value {
  const { width } = x;
  const result = recorder.value(SCORED_ROWS, width);
  const step = recorder.dispatch({ file: 'copy-rows' }, [x.buffer, result.buffer], (feeds) => {
    const rows = result.rows(feeds);
    return {
      params: [x.rows(feeds) - rows, width],
      workgroups: [Math.ceil(width / 64), rows],
      bytesRead: 4 * rows * width,
    };
  });
  step.onlyWrites = result.buffer;
  return { ...result, lastRowsOf: x };
}
