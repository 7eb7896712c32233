import { passOf } from '../host.ts';
import { type Feeds, MAX_LANES, MAX_PASS_ROWS, MAX_SCORED_ROWS, type SlotCache } from '../ops.ts';
import type { FeedBuffer } from './feed.ts';
import { assert, type Recorder } from './recorder.ts';

/** In a list of visible slots, FRESH plus a row's index stands for the slot that this row writes in the same pass. */
export const FRESH = 2 ** 31;
/** The fields of `PassRow` in wgsl/lib/pass.wgsl. */
const ROW_WORDS = 10;

/** Whether `index` is one of 0 to `count` − 1. */
export const isIndex = (index: number, count: number): boolean => index >= 0 && index < count;

/** The rows of a matrix that has one for each row of the pass. */
export const ALL_ROWS = { maxRows: MAX_PASS_ROWS, rows: (feeds: Feeds): number => passOf(feeds).rows.length };

/** The rows of a matrix that has one for each scored row. */
export const SCORED_ROWS = {
  maxRows: MAX_SCORED_ROWS,
  rows(feeds: Feeds): number {
    const { rows, scored } = passOf(feeds);
    assert(isIndex(scored - 1, Math.min(rows.length, MAX_SCORED_ROWS)), `1 to ${MAX_SCORED_ROWS} scored rows`);
    return scored;
  },
};

/** The buffer of visible slots starts with room for two lists for each lane, which queued passes write. */
const listWords = (slots: number): number => 2 * MAX_LANES * slots;

/** The run's pass, if it has one, as an `array<PassRow>`. */
export function passRows(recorder: Recorder): FeedBuffer {
  return recorder.feed(
    'pass rows',
    4 * ROW_WORDS * MAX_PASS_ROWS,
    (feeds) => {
      const rows = feeds.pass ? passOf(feeds).rows : [];
      const words = new Uint32Array(ROW_WORDS * rows.length);
      let firstVisible = listWords(recorder.visible?.slots ?? 0);
      for (const [index, { token, position, slot, filter, probe, kind = 0, visible, keys }] of rows.entries()) {
        const ranges = [firstVisible, visible.length, keys?.first ?? 0, keys?.count ?? 0];
        words.set([token, position, slot, filter, probe, kind, ...ranges], ROW_WORDS * index);
        firstVisible += visible.length;
      }
      return words;
    },
    { isOfPass: true },
  );
}

/** Which of a matrix's `rows` belong to a lane. */
export function laneRows({ pass }: Feeds, lane: number, rows: number): { first: number; count: number } {
  const lanes = pass?.lanes ?? [rows];
  return { first: lanes.slice(0, lane).reduce((sum, count) => sum + count, 0), count: lanes[lane] ?? 0 };
}

/** Every row's visible slots, end to end, after the follow-ups' lists. */
export function visibleSlots(recorder: Recorder, cache: SlotCache): FeedBuffer {
  const [{ slots }, lanes] = [cache, recorder.lanesOf(cache).length];
  assert(lanes <= MAX_LANES, `at most ${MAX_LANES} lanes`);
  const read = (feeds: Feeds): Uint32Array => {
    const { rows } = passOf(feeds);
    const words = new Uint32Array(rows.reduce((count, { visible }) => count + visible.length, 0));
    let next = 0;
    for (let lane = 0; lane < lanes; lane++) {
      const { first, count } = laneRows(feeds, lane, rows.length);
      const own = rows.slice(first, first + count);
      const fresh = new Map(own.map(({ slot }, index) => [slot, FRESH + first + index]));
      for (const { visible } of own) {
        assert(visible.length > 0 && visible.every((slot) => isIndex(slot, slots)), 'visible slots inside the cache');
        for (const slot of visible) words[next++] = fresh.get(slot) ?? slot;
      }
    }
    assert(next === words.length, 'every row to be in a lane');
    return words;
  };
  const offset = 4 * listWords(slots);
  const buffer = recorder.feed('visible', offset + 4 * slots * MAX_PASS_ROWS, read, { isOfPass: true, offset });
  assert((recorder.visible?.slots ?? slots) === slots, "a program's caches to have as many slots");
  recorder.visible = { buffer, slots, lanes };
  return buffer;
}
