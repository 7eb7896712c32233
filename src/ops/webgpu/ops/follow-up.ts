import { SURE_FROM } from '../../follow-up.ts';
import { passOf } from '../../host.ts';
import { type Feeds, MAX_PASS_ROWS } from '../../ops.ts';
import { bitsOf } from '../kernel.ts';
import { FRESH, laneRows, passRows } from '../pass.ts';
import { assert, type Recorder, type Value } from '../recorder.ts';

const NOTHING = new Float32Array();

/** Feeds with the shape of the next queued pass. The GPU writes its real rows, so these are never uploaded. */
export function feedsAfter(feeds: Feeds): Feeds {
  const [followUp, ...followUps] = feeds.followUps ?? [];
  const pass = passOf(feeds);
  if (followUp.step === 'remask') return { pass, followUps };
  const rows = followUp.branches.map(({ slot }) => ({
    token: 0,
    position: 0,
    slot,
    visible: [slot],
    filter: 0,
    probe: 0,
  }));
  return { pass: { rows, scored: rows.length, topK: pass.topK, lanes: pass.lanes?.map(Math.sign) }, followUps };
}

/** Adds the steps after `select` that write the next queued pass, on the device. */
export function followUp(recorder: Recorder, choices: Value, visible: NonNullable<Recorder['visible']>): void {
  const shapeOf = (feeds: Feeds): number[] => {
    const { rows, scored, topK } = passOf(feeds);
    return [rows.length, rows.length - scored, topK];
  };
  const accepting = { file: 'accept-draft', constants: { FRESH } };
  for (let lane = 0; lane < visible.lanes; lane++) {
    recorder.dispatch(accepting, [choices.buffer, passRows(recorder), visible.buffer], (feeds) => {
      const { followUps = [] } = feeds;
      const [rows, firstScored, topK] = shapeOf(feeds);
      const { first, count } = laneRows(feeds, lane, rows);
      if (followUps[0]?.step !== 'accept' || count === 0) return undefined;
      const target = passOf(feeds).lanes?.slice(0, lane).filter(Boolean).length ?? 0;
      const { start, slot } = followUps[0].branches[target];
      assert(
        start >= Math.max(first, firstScored) && start < first + count,
        "a scored row of the lane's to start from",
      );
      // Two lists of visible slots alternate, so that the kernel never writes the one that it reads.
      const list = visible.slots * (2 * lane + (followUps.length % 2));
      return {
        params: [first + count, firstScored, topK, start, slot, target, list],
        workgroups: [1],
        bytesRead: 36 * count,
      };
    });
  }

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
