import { type Browser, type Tab, withBrowser } from '../harness/browser.ts';
import { clipsLasting, EVAL_SETS, type Recording, readSet, spread } from '../harness/corpus.ts';
import { joinClips } from '../harness/recordings.ts';
import { fixed, inTurn, type Row, type Suite, sum } from '../harness/report.ts';
import { wordErrorRate } from '../harness/scoring.ts';

interface Run {
  text: string;
  ms: number;
  processorMs: number;
}

async function timed(browser: Browser, tab: Tab, { url }: Recording): Promise<Run> {
  const { result, processorMs } = await browser.timeProcessor(() => tab.call('time', url));
  return { ...result, processorMs };
}

/** The packs take turns recording by recording, so that a machine's drift hits them alike. */
async function compare(browser: Browser, tabs: Tab[], title: string, recordings: Recording[]): Promise<Row> {
  const runs = await inTurn(title, recordings, async (recording) => [
    await timed(browser, tabs[0], recording),
    await timed(browser, tabs[1], recording),
  ]);
  const [plain, compact] = tabs.map((_, index) => runs.map((pair) => pair[index]));
  const share = (of: (run: Run) => number) => fixed(sum(compact, of) / sum(plain, of), 3);
  return {
    case: title,
    runs: runs.length,
    'plain WER %': fixed(wordErrorRate(recordings, plain), 2),
    'compact WER %': fixed(wordErrorRate(recordings, compact), 2),
    "× the plain pack's time": share(({ ms }) => ms),
    '× its processor time': share(({ processorMs }) => processorMs),
  };
}

/** A compact pack beside the plain one that its name starts with, on clips and on a long recording. */
export const compact: Suite = ({ sotto, sets = EVAL_SETS, limit, minutes: [minutes] = [3] }) =>
  withBrowser(async (browser) => {
    const model = sotto.model.replace(/(-[a-z]{2,3})*-compact$/, '');
    if (model === sotto.model) throw new Error('Give --model a compact pack, such as base-en-compact.');
    const clips = readSet(sets[0]);
    const long = joinClips(await clipsLasting(clips, minutes));
    const rows = await browser.inTab({ ...sotto, model }, (plainTab) =>
      browser.inTab(sotto, async (tab) => {
        const [tabs, own]: [Tab[], Row[]] = [[plainTab, tab], []];
        for (const clip of clips.slice(0, 2)) for (const warmed of tabs) await warmed.call('time', clip.url);
        for (const set of sets) own.push(await compare(browser, tabs, set, spread(readSet(set), limit)));
        return [...own, await compare(browser, tabs, `a ${minutes}-minute recording`, [long])];
      }),
    );
    return { tables: [{ title: `${sotto.model} beside ${model}`, rows }], details: [] };
  });
