import { keysOf } from '../../host.ts';
import { type Feeds, KEY_ZERO, MAX_RANKED_KEYS, SHORTLIST } from '../../ops.ts';
import type { Recorder, Value } from '../recorder.ts';
import { type Binding, Scratch } from '../scratch.ts';

/** Holds the run's keys. */
function residentKeys({ buffers, preparations }: Recorder, width: number): Binding {
  const holder = { buffer: buffers.create(0) };
  preparations.push((feeds) => {
    const keys = keysOf(feeds, width);
    buffers.free(holder.buffer);
    holder.buffer = buffers.upload(keys);
  });
  return holder;
}

/** See `DecoderOps.rankKeys`. */
export function rankKeys(recorder: Recorder, queries: Value): Value {
  const { width } = queries;
  const keys = residentKeys(recorder, width);
  const countOf = (feeds: Feeds): number => keysOf(feeds, width).length / width;
  const scores = new Scratch(4 * MAX_RANKED_KEYS);
  const result = recorder.value({ maxRows: SHORTLIST, rows: (feeds) => Math.min(SHORTLIST, countOf(feeds)) }, 2);

  const kernel = { file: 'score-keys', constants: { QUADS: width / 4, KEY_ZERO } };
  recorder.dispatch(kernel, [queries.buffer, keys, scores], (feeds) => {
    const [rows, count] = [queries.rows(feeds), countOf(feeds)];
    return { params: [rows, count], workgroups: [Math.ceil(count / 64)], bytesRead: (4 * rows + count) * width };
  });
  recorder.dispatch({ file: 'choose-top' }, [scores, result.buffer], (feeds) => {
    const count = countOf(feeds);
    return { params: [count, result.rows(feeds)], workgroups: [Math.ceil(count / 64)], bytesRead: 4 * count };
  });
  return { ...result, holdsIntegers: true };
}
