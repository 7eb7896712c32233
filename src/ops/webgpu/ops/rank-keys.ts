import { keysOf } from '../../host.ts';
import { type Feeds, KEY_ZERO, MAX_RANKED_KEYS, SHORTLIST } from '../../ops.ts';
import type { Recorder, Value } from '../recorder.ts';
import { Scratch } from '../scratch.ts';

/** See `DecoderOps.rankKeys`. */
export function rankKeys(recorder: Recorder, queries: Value): Value {
  const { width } = queries;
  const keys = recorder.feed('keys', MAX_RANKED_KEYS * width, (feeds) => keysOf(feeds, width));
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
