import { withStoredPack } from '../harness/browser.ts';
import { EVAL_SETS, readSet, shortClips } from '../harness/corpus.ts';
import { otherNames, seeded } from '../harness/name-lists.ts';
import { distractorsFor } from '../harness/rare-words.ts';
import { fixed, type Row, type Suite } from '../harness/report.ts';
import { keepList } from './names.ts';

const PHRASES = 1_000_000;
/** The worker stores a list after it has answered. */
const STORING_MS = 3000;

/** The time for a short clip with a list of a million names: when that is new, edited, and stored by an earlier visit. */
export const listLoad: Suite = ({ sotto, variants: [{ options }], sets: [set] = EVAL_SETS }) =>
  withStoredPack(sotto, async (browser) => {
    const [{ url }] = await shortClips(readSet(set), 1);
    const list = otherNames(PHRASES - 1, distractorsFor(set), seeded(7));
    const rows: Row[] = [];
    for (const visit of ['first', 'next']) {
      await browser.inTab(sotto, async (tab) => {
        const measure = async (label: string, more: string[] = []): Promise<void> => {
          const { ms, inWorker, stall } = await tab.call('timeLoad', url, options, more);
          const times = { 'all, ms': fixed(ms, 0), 'phrases in the worker': fixed(inWorker, 0) };
          const memory = fixed(await browser.tabMemory(), 0);
          rows.push({ visit, list: label, ...times, "the page's longest stall": fixed(stall, 0), 'tab, MB': memory });
        };
        await tab.call('timeLoad', url, options);
        await measure('none');
        await keepList(tab, list);
        await measure('a million');
        await measure('one more', ['Kubernetes']);
        await tab.page.waitForTimeout(STORING_MS);
      });
    }
    return { tables: [{ title: 'Loading a list', rows }], details: undefined };
  });
