// Runs Deferred NAM's first pass and its context encoder, without decoding.

import { compileSketcher } from '../../src/decoding/drafting/sketcher.ts';
import { retrieve } from '../../src/phrases/context/deferred-nam.ts';
import type { PhraseList } from '../../src/phrases/list.ts';
import { PhraseLists } from '../../src/phrases/lists.ts';
import { compilePhraseNetworks } from '../../src/phrases/networks.ts';
import { packPhrases } from '../../src/phrases/packed.ts';
import { eachOf, encodeClip, openModel } from './source-model.ts';

export interface PhrasesRequest {
  model: string;
  clips: { url: string; rare: string[] }[];
  /** Each list's distractors, to which a clip's rare words are added. */
  lists: string[][];
  /** Distractors for timing the networks, on a clip of about 10 s. */
  timed: { url: string; distractors: string[] };
}

export interface PhrasesAnswer {
  /** For each clip and list, how many of the rare words were retrieved. */
  retrieved: number[][];
  ms: Record<'deferred' | 'everyPhrase', number>;
}

async function timeOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export async function measure({ model: name, clips, lists, timed }: PhrasesRequest): Promise<PhrasesAnswer> {
  const { model, adapter } = await openModel(name);
  const sketcher = await compileSketcher(model, await adapter('sketcher'));
  const { retriever, attentionFrom } = await compilePhraseNetworks(model, await adapter('phrases'));
  const attention = attentionFrom(await adapter('context'));
  const kept = new PhraseLists();
  const listOf = async (phrases: string[]) => (await kept.get(await packPhrases(phrases))) as PhraseList;
  const sketchOf = async (url: string) => encodeClip(model, url).then(() => sketcher.sketch(model));

  const retrieved = await eachOf(clips, async ({ url, rare }) => {
    const sketch = await sketchOf(url);
    return eachOf(lists, async (distractors) => {
      const found = await retrieve(retriever, await listOf([...distractors, ...rare]), sketch);
      return found.filter(({ spelling }) => rare.includes(spelling)).length;
    });
  });
  const [sketch, list, all] = [await sketchOf(timed.url), await listOf(timed.distractors), timed.distractors];
  const everyPhrase = await timeOf(async () => {
    for (let done = 0; done < all.length; ) done += await attention.encodeContext(all.slice(done, done + 128));
  });
  const deferred = await timeOf(async () => {
    await attention.encodeContext((await retrieve(retriever, list, sketch)).map(({ spelling }) => spelling));
  });
  return { retrieved, ms: { deferred, everyPhrase } };
}

self.onmessage = ({ data }: MessageEvent<PhrasesRequest>) => measure(data).then(self.postMessage, reportError);
