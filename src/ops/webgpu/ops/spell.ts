import { passOf } from '../../host.ts';
import { type Feeds, MAX_SCORED_ROWS } from '../../ops.ts';
import { LONGEST_TOKEN, SPELLED_FRAMES, type Speller, TABLE_BITS } from '../../spelling.ts';
import { passRows } from '../pass.ts';
import { assert, type Recorder, type Value } from '../recorder.ts';

/** See `Backend.compileOpening`. It must come before the pass's embedding. */
export function spellDraft(recorder: Recorder, frames: Value, { table, space }: Speller): Value {
  const countOf = ({ spelled = 0 }: Feeds): number => spelled;
  const tokens = recorder.value({ maxRows: MAX_SCORED_ROWS, rows: countOf }, 1);
  const kernel = { file: 'spell-draft', constants: { SPELLED_FRAMES, LONGEST_TOKEN, TABLE_BITS } };
  const buffers = [frames.buffer, recorder.buffers.upload(table), passRows(recorder), tokens.buffer];
  recorder.dispatch(kernel, buffers, (feeds) => {
    const [{ rows, scored }, count] = [passOf(feeds), countOf(feeds)];
    assert(count <= scored, 'the spelled rows to be scored');
    const params = [frames.rows(feeds), frames.width - 1, space, rows.length - count, count];
    return { params, workgroups: [1], bytesRead: 4 * Math.min(SPELLED_FRAMES, frames.rows(feeds)) * frames.width };
  });
  return { ...tokens, holdsIntegers: true };
}
