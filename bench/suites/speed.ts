import { join, resolve } from 'node:path';
import { type Browser, withBrowser } from '../harness/browser.ts';
import { readConversations } from '../harness/conversations.ts';
import { clipsLasting, type Recording, readSet, secondsOf, shortClips, spread } from '../harness/corpus.ts';
import { NATIVE_PEER, PEER_NAMES, preparePeer, timeFasterWhisper } from '../harness/peers.ts';
import { joinClips } from '../harness/recordings.ts';
import { fixed, inTurn, type Row, type Suite, sum } from '../harness/report.ts';
import { wordErrorRate } from '../harness/scoring.ts';
import { oneOf } from '../harness/settings.ts';
import type { EngineSpec, PeerSpec, SottoSpec } from '../page/engine.ts';
import type { Timed } from '../page/main.ts';

const CASES = ['short', 'window', 'long', 'conversation', 'start'] as const;
type Case = (typeof CASES)[number];

/** A peer that is another checkout of Sotto, built and with its own packs, is named by this and its folder. */
const CHECKOUT = 'sotto:';

/** A runtime, and how to time it on a case. It gives nothing for a case that it cannot take. */
type Contender = (name: Case, recordings: Recording[]) => Promise<{ runtime: string; runs: Timed[] } | undefined>;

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

function nameOf(spec: EngineSpec): string {
  if (spec.engine !== 'Sotto') return `${spec.engine} ${spec.variant}`;
  return spec.root ? 'Sotto, the other checkout' : 'Sotto';
}

const meanMs = (runs: Timed[]): number => sum(runs, ({ ms }) => ms) / runs.length;

/** Times a runtime in one tab, after a clip that warms it: twice, so that the browser has optimized its code. */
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

/** A runtime in a tab, with its weights for brief clips and for longer ones. */
function inBrowser(browser: Browser, warmUp: Recording, brief: EngineSpec, longer = brief): Contender {
  return async (name, recordings) => {
    const spec = name === 'short' || name === 'start' ? brief : longer;
    const runs = name === 'start' ? timeStarts(browser, spec, recordings) : timeWarm(browser, spec, warmUp, recordings);
    return { runtime: nameOf(spec), runs: await runs };
  };
}

function native(model: string, warmUp: Recording): Contender {
  return async (name, recordings) =>
    name === 'start'
      ? undefined
      : { runtime: `${NATIVE_PEER} int8, native`, runs: await timeFasterWhisper(model, warmUp, recordings) };
}

/** Finds a peer's fastest weights for a brief clip and for a full window, and adds each try to `trials`. */
async function atItsFastest(
  browser: Browser,
  specs: PeerSpec[],
  [brief, window]: Recording[],
  trials: Row[],
): Promise<Contender> {
  if (specs.length === 1) return inBrowser(browser, brief, specs[0]);
  const runs = await inTurn('Trying weights', specs, (spec) => timeWarm(browser, spec, brief, [brief, window]));
  for (const [index, [a, b]] of runs.entries()) {
    trials.push({ runtime: nameOf(specs[index]), '3 s clip, ms': fixed(a.ms, 0), 'full window, ms': fixed(b.ms, 0) });
  }
  const bestAt = (index: number): PeerSpec => {
    const times = runs.map((run) => run[index].ms);
    return specs[times.indexOf(Math.min(...times))];
  };
  return inBrowser(browser, brief, bestAt(0), bestAt(1));
}

/** Sotto beside its peers, each at its fastest weights: same checkpoint, clips and threads. */
export const speed: Suite = async (settings) => {
  const { sotto, sets = [], limit, minutes: [minutes] = [10], cases, peers = [...PEER_NAMES, NATIVE_PEER] } = settings;
  const chosen = cases?.map((name) => oneOf('case', name, CASES)) ?? CASES;
  const checkout = peers.find((peer) => peer.startsWith(CHECKOUT))?.slice(CHECKOUT.length);
  const browserPeers = peers.filter((peer) => peer !== NATIVE_PEER && !peer.startsWith(CHECKOUT));
  const candidates = await inTurn('Preparing peers', browserPeers, (peer) => preparePeer(peer, sotto.model));
  const talk = sets.find((set) => set.startsWith('talk/')) ?? 'talk/eval';
  const clipSets = sets.filter((set) => set !== talk);
  const clips = (clipSets.length > 0 ? clipSets : ['eval/test-clean']).flatMap(readSet);
  const brief = await nearestToThreeSeconds(await shortClips(clips, 40));
  const plans: Record<Case, { title: string; recordings: () => Promise<Recording[]> }> = {
    short: { title: 'clips under 5 s', recordings: () => shortClips(clips, limit ?? 10) },
    window: { title: 'full 30 s windows', recordings: () => fullWindows(clips, limit ?? 3) },
    long: {
      title: `a ${minutes}-minute recording`,
      recordings: async () => [joinClips(await clipsLasting(clips, minutes))],
    },
    conversation: { title: 'a conversation', recordings: async () => spread(readConversations(talk), limit ?? 1) },
    start: { title: 'cached model to the text of 3 s, new tab', recordings: async () => Array(limit ?? 3).fill(brief) },
  };
  const other: SottoSpec = { ...sotto, root: '/checkout/' };
  const mounts =
    checkout === undefined
      ? undefined
      : {
          '/checkout/lib/': join(resolve(checkout), 'dist/lib'),
          '/checkout/models/': join(resolve(checkout), 'public/models'),
        };

  return withBrowser(
    async (browser) => {
      const trials: Row[] = [];
      const [window] = await fullWindows(clips, 1);
      const contenders = (mounts ? [sotto, other] : [sotto]).map((spec) => inBrowser(browser, brief, spec));
      for (const specs of candidates) contenders.push(await atItsFastest(browser, specs, [brief, window], trials));
      if (peers.includes(NATIVE_PEER)) contenders.push(native(sotto.model, brief));

      const rows: Row[] = [];
      const details = [];
      for (const name of chosen) {
        const recordings = await plans[name].recordings();
        let sottoMs: number | undefined;
        for (const contender of contenders) {
          const timed = await contender(name, recordings);
          if (!timed) continue;
          const { runtime, runs } = timed;
          sottoMs ??= meanMs(runs);
          rows.push({
            case: plans[name].title,
            runtime,
            runs: runs.length,
            'mean ms': fixed(meanMs(runs), 0),
            "× Sotto's time": fixed(meanMs(runs) / sottoMs, 2),
            'WER %': fixed(wordErrorRate(recordings, runs), 1),
          });
          details.push(
            ...recordings.map(({ id, reference }, i) => ({ case: name, runtime, id, reference, ...runs[i] })),
          );
        }
      }
      const tables = [
        { title: 'Speed', rows },
        { title: "The search for each peer's fastest weights", rows: trials },
      ];
      return { tables, details };
    },
    [],
    mounts,
  );
};
