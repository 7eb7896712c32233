import { withTab } from '../harness/browser.ts';
import { clipsOfLength, EVAL_SETS, readSet } from '../harness/corpus.ts';
import { otherNames, seeded } from '../harness/name-lists.ts';
import { distractorsFor, RareWords } from '../harness/rare-words.ts';
import { fixed, inTurn, type Suite, sum } from '../harness/report.ts';

const PHRASES = 20_000;

/** What an indexed list adds to clips of about 10 s. Runs with and without it alternate, so that drift hits both. */
export const listTime: Suite = ({ sotto, variants: [{ options }], sets = EVAL_SETS, limit = 30 }) =>
  withTab(sotto, async (tab) => {
    const cases = sets.flatMap((set) => (['single words', 'names'] as const).map((kind) => ({ set, kind })));
    const rows = await inTurn('list-time', cases, async ({ set, kind }) => {
      const clips = await clipsOfLength(readSet(set), (seconds) => Math.abs(seconds - 10) <= 2, limit);
      const spoken = new RareWords(set, clips).rare.flat();
      const others = kind === 'names' ? otherNames(PHRASES, distractorsFor(set), seeded(1)) : distractorsFor(set);
      await tab.call('setDistractors', [...spoken, ...others].slice(0, PHRASES));
      // This mode waits for the adapters, and the list is indexed.
      await tab.call('timeList', clips[0].url, { ...options, decoding: 'parallel' }, true);
      const pairs = await inTurn(set, clips, async ({ url }) => [
        await tab.call('timeList', url, options, false),
        await tab.call('timeList', url, options, true),
      ]);
      const [plain, listed] = [0, 1].map((side) => sum(pairs, (pair) => pair[side]) / clips.length);
      return {
        set,
        list: kind,
        clips: clips.length,
        'no list, ms': fixed(plain, 0),
        [`${PHRASES} phrases, ms`]: fixed(listed, 0),
        'added, %': fixed(100 * (listed / plain - 1), 0),
      };
    });
    return { tables: [{ title: 'Time that a list adds', rows }], details: undefined };
  });
