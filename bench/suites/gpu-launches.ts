import { type Tab, withBrowser } from '../harness/browser.ts';
import { readSet, spread } from '../harness/corpus.ts';
import { preparePeer } from '../harness/peers.ts';
import { fixed, inTurn, type Row, type Suite, sum } from '../harness/report.ts';
import type { GpuCounts } from '../page/gpu-counts.ts';

/** Calls an export of bench/page/gpu-counts.ts inside Sotto's model worker. */
function inModelWorker<Result>(tab: Tab, name: 'startCounting' | 'readCounts'): Promise<Result> {
  return tab.modelWorker().evaluate(`import('/page/gpu-counts.js').then((counts) => counts.${name}())`);
}

function countsRow(runtime: string, counts: GpuCounts, tokens: number, passes: number): Row {
  const calls = ['dispatches', 'submits', 'readbacks'] as const;
  return {
    runtime,
    tokens,
    passes,
    ...Object.fromEntries(calls.map((call) => [`${call} a pass`, fixed(counts[call] / passes, 2)])),
    ...Object.fromEntries(calls.map((call) => [`${call} a token`, fixed(counts[call] / tokens, 2)])),
    'buffers created': counts.buffersCreated,
    'buffers destroyed': counts.buffersDestroyed,
  };
}

/** The WebGPU calls of real runs after a first clip, beside transformers.js's. Both have their encoder on wasm. */
export const gpuLaunches: Suite = async ({ sotto, variants: [{ options }], sets, limit = 20, peers = [] }) => {
  const clips = spread((sets ?? ['eval/test-clean']).flatMap(readSet), limit);
  const peer = peers.find((name) => name.startsWith('transformers.js'));
  const peerSpec = peer && (await preparePeer(peer.includes(':') ? peer : `${peer}:q8+fp32`, sotto.model))[0];

  return withBrowser(async (browser) => {
    const adapter = await browser.inTab(undefined, (tab) => tab.call('describeAdapter'));
    const webgpu = await browser.inTab({ ...sotto, backend: 'webgpu', encoder: 'wasm' }, async (tab) => {
      await tab.call('transcribe', clips[0].url, options);
      await inModelWorker(tab, 'startCounting');
      const transcripts = await tab.transcribeAll('Sotto', clips, options);
      return { transcripts, counts: await inModelWorker<GpuCounts>(tab, 'readCounts') };
    });
    const tokens = sum(webgpu.transcripts, ({ stats }) => stats.tokens);
    const passes = sum(webgpu.transcripts, ({ stats }) => stats.decoderPasses);
    const calls = [countsRow('Sotto', webgpu.counts, tokens, passes)];

    const beside =
      peerSpec &&
      (await browser.inTab({ ...peerSpec, decoder: 'webgpu' }, async (tab) => {
        await tab.call('time', clips[0].url);
        const before = await tab.call('tokensGenerated');
        await tab.call('startCounting');
        const runs = await inTurn(peerSpec.engine, clips, ({ url }) => tab.call('time', url));
        return { runs, counts: await tab.call('readCounts'), tokens: (await tab.call('tokensGenerated')) - before };
      }));
    if (beside) calls.push(countsRow('transformers.js', beside.counts, beside.tokens, beside.tokens));

    const tables = [{ title: `WebGPU calls on ${clips.length} clips (${adapter})`, rows: calls }];
    return { tables, details: { ids: clips.map(({ id }) => id), webgpu, peer: beside } };
  });
};
