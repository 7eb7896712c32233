import { watchMemory, withStoredPack } from '../harness/browser.ts';
import { clipsLasting, readSet } from '../harness/corpus.ts';
import { joinClips } from '../harness/recordings.ts';
import { fixed, inTurn, median, type Suite } from '../harness/report.ts';

/** The tab's memory and the time taken, for WAV files of several lengths, each in a new browser. */
export const memory: Suite = async ({ sotto, variants: [{ options }], sets, minutes = [18, 180] }) => {
  // Every length repeats the same speech, so that only the length differs.
  const speech = await clipsLasting((sets ?? ['eval/test-clean']).flatMap(readSet), Math.min(...minutes));
  const runs = await inTurn('memory', minutes, async (length) => {
    const { path } = joinClips(await clipsLasting(speech, length));
    return withStoredPack(sotto, (browser) =>
      browser.inTab(undefined, async (tab) => {
        const loading = await watchMemory(browser, () => tab.call('load', sotto));
        await tab.page.setInputFiles('input', path);
        const { result, megabytes } = await watchMemory(browser, () => tab.call('transcribePicked', options));
        const { duration, stats, text } = result;
        return { duration, stats, text, loading: loading.megabytes, megabytes, peak: Math.max(...megabytes) };
      }),
    );
  });
  const pace = ({ stats, duration }: (typeof runs)[number]) => stats.ms.total / duration;
  const rows = runs.map((run) => ({
    minutes: fixed(run.duration / 60, 1),
    'peak while loading, MB': fixed(Math.max(...run.loading), 0),
    'peak, MB': fixed(run.peak, 0),
    'median, MB': fixed(median(run.megabytes), 0),
    'peak against the first': fixed(run.peak / runs[0].peak, 2),
    seconds: fixed(run.stats.ms.total / 1000, 1),
    'time for a minute against the first': fixed(pace(run) / pace(runs[0]), 2),
  }));
  return { tables: [{ title: "Resident memory of the tab's process", rows }], details: runs };
};
