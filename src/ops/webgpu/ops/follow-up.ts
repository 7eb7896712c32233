import { SURE_FROM } from '../../follow-up.ts';
import { passOf } from '../../host.ts';
import { type Feeds, MAX_PASS_ROWS } from '../../ops.ts';
import { bitsOf } from '../kernel.ts';
import { FRESH, passRows } from '../pass.ts';
import { assert, type Recorder, type Value } from '../recorder.ts';

const NOTHING = new Float32Array();

/** A pass of the shape that a follow-up leaves on the device. Its rows are never sent. */
export function feedsAfter(feeds: Feeds): Feeds {
  const [followUp, ...followUps] = feeds.followUps ?? [];
  const pass = passOf(feeds);
  if (followUp.step === 'remask') return { pass, followUps };
  const { slot } = followUp;
  const row = { token: 0, position: 0, slot, visible: [slot], filter: 0, probe: 0 };
  return { pass: { rows: [row], scored: 1, topK: pass.topK }, followUps };
}

/** After `select`: the steps that rewrite the pass for a run's next follow-up. */
export function followUp(recorder: Recorder, choices: Value, visible: GPUBuffer): void {
  const shapeOf = (feeds: Feeds): number[] => {
    const { rows, scored, topK } = passOf(feeds);
    return [rows.length, rows.length - scored, topK];
  };
  const accepting = { file: 'accept-draft', constants: { FRESH } };
  recorder.dispatch(accepting, [choices.buffer, passRows(recorder), visible], (feeds) => {
    const [next] = feeds.followUps ?? [];
    if (next?.step !== 'accept') return undefined;
    const shape = shapeOf(feeds);
    assert(next.start >= shape[1] && next.start < shape[0], 'acceptance to start from a scored row');
    return { params: [...shape, next.start, next.slot], workgroups: [1], bytesRead: 36 * shape[0] };
  });

  const least = recorder.feed('least', 4 * MAX_PASS_ROWS, ({ followUps: [next] = [] }) =>
    next?.step === 'remask' ? next.least : NOTHING,
  );
  recorder.dispatch({ file: 'remask' }, [choices.buffer, least, passRows(recorder)], (feeds) => {
    const [next] = feeds.followUps ?? [];
    if (next?.step !== 'remask') return undefined;
    const shape = shapeOf(feeds);
    const params = [...shape, next.maskToken, bitsOf(SURE_FROM)];
    return { params, workgroups: [Math.ceil(shape[0] / 64)], bytesRead: 12 * shape[0] };
  });
}
