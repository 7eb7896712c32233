import { type Browser, withBrowser } from '../harness/browser.ts';
import { clipsLasting, type Recording, readSet, secondsOf, shortClips, spread } from '../harness/corpus.ts';
import { PEER_NAMES, preparePeer } from '../harness/peers.ts';
import { joinClips } from '../harness/recordings.ts';
import { fixed, inTurn, type Row, type Suite, sum } from '../harness/report.ts';
import { wordErrorRate } from '../harness/scoring.ts';
import { oneOf } from '../harness/settings.ts';
import type { EngineSpec, PeerSpec } from '../page/engine.ts';
import type { Timed } from '../page/main.ts';

const CASES = ['short', 'window', 'long', 'start'] as const;
type Case = (typeof CASES)[number];

/** Runs of consecutive clips that last 27 to 30 s. */
async function fullWindows(clips: Recording[], limit: number): Promise<Recording[]> {
  const windows: Recording[][] = [];
  let [run, seconds] = [[] as Recording[], 0];
  for (const clip of clips) {
    run.push(clip);
    seconds += await secondsOf(clip);
    if (seconds < 27) continue;
    if (seconds < 29.9) windows.push(run);
    [run, seconds] = [[], 0];
  }
  return spread(windows, limit).map((window) => joinClips(window));
}

async function nearestToThreeSeconds(clips: Recording[]): Promise<Recording> {
  const distances = (await Promise.all(clips.map(secondsOf))).map((seconds) => Math.abs(seconds - 3));
  return clips[distances.indexOf(Math.min(...distances))];
}

const nameOf = (spec: EngineSpec): string => (spec.engine === 'Sotto' ? 'Sotto' : `${spec.engine} ${spec.variant}`);
const meanMs = (runs: Timed[]): number => sum(runs, ({ ms }) => ms) / runs.length;

/** Times a runtime in one tab, after a clip that warms it: twice, as Sotto's adapters come after the first. */
function timeWarm(browser: Browser, spec: EngineSpec, warmUp: Recording, recordings: Recording[]): Promise<Timed[]> {
  return browser.inTab(spec, async (tab) => {
    await tab.call('time', warmUp.url);
    await tab.page.waitForTimeout(1000);
    await tab.call('time', warmUp.url);
    return inTurn(nameOf(spec), recordings, ({ url }) => tab.call('time', url));
  });
}

/** Times loading and transcribing in a new tab for each recording, after a first visit that fills the caches. */
async function timeStarts(browser: Browser, spec: EngineSpec, recordings: Recording[]): Promise<Timed[]> {
  const visit = ({ url }: Recording) => browser.inTab(undefined, (tab) => tab.call('time', url, spec));
  await visit(recordings[0]);
  return inTurn(`${nameOf(spec)}, new tab`, recordings, visit);
}

/** Sotto beside its peers, each at its fastest weights: same checkpoint, browser, clips and threads. */
export const speed: Suite = async ({ sotto, sets, limit, minutes: [minutes] = [10], cases, peers = PEER_NAMES }) => {
  const chosen = cases?.map((name) => oneOf('case', name, CASES)) ?? CASES;
  const candidates = peers.map((peer) => ({ peer, specs: [] as PeerSpec[] }));
  for (const candidate of candidates) candidate.specs = await preparePeer(candidate.peer, sotto.model);
  const clips = (sets ?? ['eval/test-clean']).flatMap(readSet);
  const brief = await nearestToThreeSeconds(await shortClips(clips, 40));
  const plans: Record<Case, { title: string; recordings: () => Promise<Recording[]> }> = {
    short: { title: 'clips under 5 s', recordings: () => shortClips(clips, limit ?? 10) },
    window: { title: 'full 30 s windows', recordings: () => fullWindows(clips, limit ?? 3) },
    long: {
      title: `a ${minutes}-minute recording`,
      recordings: async () => [joinClips(await clipsLasting(clips, minutes))],
    },
    start: { title: 'cached model to the text of 3 s, new tab', recordings: async () => Array(limit ?? 3).fill(brief) },
  };

  return withBrowser(async (browser) => {
    const trials: Row[] = [];
    const [window] = await fullWindows(clips, 1);
    const fastest = async (specs: PeerSpec[]): Promise<{ brief: PeerSpec; window: PeerSpec }> => {
      if (specs.length === 1) return { brief: specs[0], window: specs[0] };
      const runs = await inTurn('Trying weights', specs, (spec) => timeWarm(browser, spec, brief, [brief, window]));
      runs.forEach(([a, b], i) => {
        trials.push({ runtime: nameOf(specs[i]), '3 s clip, ms': fixed(a.ms, 0), 'full window, ms': fixed(b.ms, 0) });
      });
      const bestAt = (index: number) => {
        const times = runs.map((run) => run[index].ms);
        return specs[times.indexOf(Math.min(...times))];
      };
      return { brief: bestAt(0), window: bestAt(1) };
    };
    const best = [];
    for (const { specs } of candidates) best.push(await fastest(specs));

    const rows: Row[] = [];
    const details = [];
    for (const name of chosen) {
      const recordings = await plans[name].recordings();
      let sottoMs: number | undefined;
      for (const spec of [
        sotto,
        ...best.map((peer) => (name === 'short' || name === 'start' ? peer.brief : peer.window)),
      ]) {
        const runs = await (name === 'start'
          ? timeStarts(browser, spec, recordings)
          : timeWarm(browser, spec, brief, recordings));
        sottoMs ??= meanMs(runs);
        rows.push({
          case: plans[name].title,
          runtime: nameOf(spec),
          runs: runs.length,
          'mean ms': fixed(meanMs(runs), 0),
          "× Sotto's time": fixed(meanMs(runs) / sottoMs, 1),
          'WER %': fixed(wordErrorRate(recordings, runs), 1),
        });
        details.push(
          ...recordings.map(({ id, reference }, i) => ({
            case: name,
            runtime: nameOf(spec),
            id,
            reference,
            ...runs[i],
          })),
        );
      }
    }
    const tables = [
      { title: 'Speed', rows },
      { title: "The search for each peer's fastest weights", rows: trials },
    ];
    return { tables, details };
  });
};
