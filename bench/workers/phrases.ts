// Runs the parts of biasing one by one, on single windows and without retries.

import type { AudioWindow } from '../../src/audio/types.ts';
import { narrowBudget } from '../../src/decoding/drafting/budget.ts';
import type { Sketch } from '../../src/decoding/drafting/sketch.ts';
import { SketchDrafter } from '../../src/decoding/drafting/sketch-drafter.ts';
import { compileSketcher } from '../../src/decoding/drafting/sketcher.ts';
import type { WindowRequest } from '../../src/decoding/types.ts';
import { DecodingTask } from '../../src/decoding/window/decoding-task.ts';
import { NO_PROMPT } from '../../src/decoding/window/prompt.ts';
import { Meter } from '../../src/model/meter.ts';
import type { Model } from '../../src/model/model.ts';
import { Biasing } from '../../src/phrases/biasing.ts';
import type { WordPieceAttention } from '../../src/phrases/context/word-piece-attention.ts';
import { type PhraseList, PhraseLists } from '../../src/phrases/lists.ts';
import { compilePhraseNetworks, type PhraseNetworks } from '../../src/phrases/networks.ts';
import { packPhrases } from '../../src/phrases/packed.ts';
import { biasingBy, type Recipe } from './phrase-recipes.ts';
import { eachOf, encodeClip, openModel } from './source-model.ts';

export type Parts = (Recipe & { attention?: boolean }) | 'whole list';

export interface PhrasesRequest {
  model: string;
  threads?: number;
  lambda?: number;
  clips: { url: string; rare: string[] }[];
  /** Each list has its distractors and, unless it is `unrelated`, the clip's rare words. */
  lists: { distractors: string[]; unrelated?: boolean; recipes: Parts[] }[];
  /** Distractors for timing the networks, on a clip of about 10 s. */
  timed?: { url: string; distractors: string[] };
}

export interface ClipResult {
  plain: string;
  lists: { texts: string[]; shortlisted: string[]; retrieved: string[] }[];
  /** Those of its rare words that no training transcript had, and that are not one of Whisper's tokens. */
  unseen: string[];
}

export interface PhrasesAnswer {
  clips: ClipResult[];
  ms?: Record<'newList' | 'edit' | 'retrieval' | 'everyPhrase', number>;
}

const carryOn = async (): Promise<void> => {};
const REQUEST: WindowRequest = {
  language: 'en',
  task: 'transcribe',
  prompt: '',
  beams: 1,
  decoding: 'auto',
  phrases: 'some',
  history: { seconds: {} },
};

async function listOf(lists: PhraseLists, phrases: string[], networks: PhraseNetworks): Promise<PhraseList> {
  const list = lists.get(await packPhrases(phrases));
  if (!list) throw new Error('A list is empty.');
  await networks.retriever.encode(list.table, carryOn);
  return list;
}

async function timeOf(work: () => Promise<unknown>, runs = 1): Promise<number> {
  const times: number[] = [];
  while (times.length < runs) {
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return times.sort((a, b) => a - b)[runs >> 1];
}

async function timeNetworks(
  model: Model,
  networks: PhraseNetworks,
  attention: WordPieceAttention,
  sketch: Sketch,
  phrases: string[],
) {
  const lists = new PhraseLists();
  const newList = await timeOf(() => listOf(lists, phrases, networks));
  const edit = await timeOf(() => listOf(lists, [...phrases, 'Kubernetes'], networks));
  const biasing = new Biasing(model, await listOf(lists, phrases, networks), networks);
  const retrieval = await timeOf(async () => {
    const found = await biasing.retrieve(networks.retriever, sketch);
    await attention.encodeContext(found.map(({ entry }) => entry.spelling));
  }, 15);
  const everyPhrase = await timeOf(async () => {
    for (let done = 0; done < phrases.length; ) done += await attention.encodeContext(phrases.slice(done, done + 128));
  });
  return { newList, edit, retrieval, everyPhrase };
}

export async function measure(request: PhrasesRequest): Promise<PhrasesAnswer> {
  const { model, adapter } = await openModel(request.model, request.threads);
  const sketcher = await compileSketcher(model, await adapter('sketcher'));
  const networks = await compilePhraseNetworks(model, await adapter('phrases'));
  const attention = networks.attentionFrom(await adapter('context'), request.lambda);
  const kept = request.lists.map(() => new PhraseLists());
  const restoreFeatures = await model.compileFeatureAdapter((_ops, features) => features);
  const draftSources = { budget: narrowBudget(), knowsAllMasks: async () => false };
  const tools = {
    model,
    meter: new Meter(),
    cache: {},
    draftSources,
    warnings: [],
    facts: { name: '', languages: ['en'], translates: false },
  };
  const newTask = (window: AudioWindow): DecodingTask =>
    new DecodingTask({ window, request: REQUEST, prompt: NO_PROMPT, depth: 0 }, tools);

  let ms: PhrasesAnswer['ms'];
  if (request.timed) {
    await encodeClip(model, request.timed.url);
    ms = await timeNetworks(model, networks, attention, await sketcher.sketch(model), request.timed.distractors);
  }
  const clips = await eachOf(request.clips, async ({ url, rare }): Promise<ClipResult> => {
    const window = await encodeClip(model, url);
    const sketch = await sketcher.sketch(model);
    let task = newTask(window);
    const textWith = async (biasing?: Biasing): Promise<string> => {
      const { bias, changedFeatures } = (await biasing?.forWindow(sketch, carryOn)) ?? {};
      const drafter = new SketchDrafter(sketch.proposer(), narrowBudget());
      const attempt = { window, language: 'en', prompt: NO_PROMPT, strategy: { beams: 1 } };
      const { tokens } = await (changedFeatures ? newTask(window) : task).search(attempt, { bias, drafter });
      if (changedFeatures) {
        await restoreFeatures(() => ({}));
        task = newTask(window);
      }
      return model.vocabulary.text(tokens);
    };
    const plain = await textWith();
    const lists: ClipResult['lists'] = [];
    for (const [index, { distractors, unrelated, recipes }] of request.lists.entries()) {
      const list = await listOf(kept[index], [...(unrelated ? [] : rare), ...distractors], networks);
      const texts: string[] = [];
      for (const recipe of recipes) {
        const parts = recipe === 'whole list' ? undefined : recipe;
        const used = parts && { ...networks, attention: parts.attention ? attention : undefined };
        texts.push(await textWith(biasingBy(parts ?? {}, model, list, used)));
      }
      const shortlist = (await networks.retriever.shortlist(list.table, sketch)).slice(0, 256);
      const [shortlisted, retrieved] = [
        shortlist,
        await new Biasing(model, list).retrieve(networks.retriever, sketch),
      ].map((found) => rare.filter((word) => found.some(({ entry }) => entry.phrase === word)));
      lists.push({ texts, shortlisted, retrieved });
    }
    return { plain, lists, unseen: rare.filter((word) => !sketch.lexicon.has(word)) };
  });
  return { clips, ms };
}

self.onmessage = ({ data }: MessageEvent<PhrasesRequest>) => measure(data).then(self.postMessage, reportError);
