import { passOf } from '../../host.ts';
import { type Feeds, MAX_SCORED_ROWS, MAX_TOP_K } from '../../ops.ts';
import { isIndex, passRows, SCORED_ROWS } from '../pass.ts';
import { assert, type Recorder, type Value } from '../recorder.ts';
import { Scratch } from '../scratch.ts';
import { followUp } from './follow-up.ts';

/** How many tokens one workgroup searches for its best. */
const BLOCK = 1024;
const CANDIDATE_BYTES = 8;

/** See `DecoderOps.select`. */
export function select(recorder: Recorder, logits: Value, banned: Uint8Array): Value {
  const vocabulary = logits.width;
  assert(banned.length === vocabulary, 'a byte of bans for each token');
  const padded = new Uint8Array(4 * Math.ceil(vocabulary / 4));
  padded.set(banned);

  const blocks = Math.ceil(vocabulary / BLOCK);
  const summaries = new Scratch(MAX_SCORED_ROWS * blocks * (MAX_TOP_K + 1) * CANDIDATE_BYTES);
  const buffers = [passRows(recorder), logits.buffer, recorder.buffers.upload(padded), summaries];
  const result = recorder.value(SCORED_ROWS, 2 * MAX_TOP_K + 1);
  const paramsOf = (feeds: Feeds): number[] => {
    const { rows, scored, topK } = passOf(feeds);
    return [vocabulary, blocks, topK, rows.length - scored];
  };

  recorder.require(`logits for each scored row, and a topK of 1 to ${MAX_TOP_K}`, (feeds) => {
    return (
      logits.rows(feeds) === result.rows(feeds) && isIndex(passOf(feeds).topK - 1, Math.min(MAX_TOP_K, vocabulary))
    );
  });
  recorder.dispatch({ file: 'select-blocks', constants: { BLOCK } }, buffers, (feeds) => {
    const rows = result.rows(feeds);
    return { params: paramsOf(feeds), workgroups: [blocks, rows], bytesRead: (4 * rows + 1) * vocabulary };
  });
  recorder.dispatch({ file: 'select-merge' }, [...buffers, result.buffer], (feeds) => {
    const { scored, topK } = passOf(feeds);
    return { params: paramsOf(feeds), workgroups: [scored], bytesRead: scored * blocks * (topK + 1) * CANDIDATE_BYTES };
  });
  if (recorder.visible) followUp(recorder, result, recorder.visible);
  return { ...result, usedWidth: (feeds) => 2 * passOf(feeds).topK + 1 };
}
