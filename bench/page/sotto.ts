import type { AlignOptions, TranscribeOptions, Transcriber } from '../../src/client/types.ts';
import type { Transcript } from '../../src/transcript/types.ts';
import { type Engine, fetchOk, importServed, type SottoSpec } from './engine.ts';

let transcriber: Transcriber | undefined;
let distractors: string[] = [];

const WITHOUT_FLOAT16 = `
  const { has } = GPUSupportedFeatures.prototype;
  GPUSupportedFeatures.prototype.has = function (name) { return name !== 'shader-f16' && has.call(this, name); };`;

function hideFloat16(): void {
  const moduleOf = (code: string): string => URL.createObjectURL(new Blob([code], { type: 'text/javascript' }));
  globalThis.Worker = class extends Worker {
    constructor(url: string | URL, options?: WorkerOptions) {
      super(moduleOf(`import '${moduleOf(WITHOUT_FLOAT16)}'; import '${url}';`), options);
    }
  };
}

/** Loads the built library and a pack. */
export async function loadSotto({ model, backend, encoder, options, float32, root = '/' }: SottoSpec): Promise<Engine> {
  if (float32) hideFloat16();
  const { createTranscriber } = await importServed<typeof import('../../src/index.ts')>(`${root}lib/sotto.js`);
  transcriber = await createTranscriber({ model: `${root}models/${model}/`, backend, encoder });
  return async (samples) => (await loaded().transcribe(samples, options)).text;
}

/** The tab's transcriber. */
export function loaded(): Transcriber {
  if (!transcriber) throw new Error('This tab has not loaded Sotto.');
  return transcriber;
}

/** Where the tab's transcriber runs, and why. */
export const backendReason = (): string => loaded().backendReason;

/** Keeps a long list in the tab, to be added to the phrases of every later `transcribe`. */
export function setDistractors(phrases: string[]): void {
  distractors = phrases;
}

/** The same for a served file with a phrase on each line. */
export async function fetchDistractors(url: string): Promise<void> {
  distractors = (await (await fetchOk(url)).text()).split('\n');
}

/** A transcript, with the sketcher's own text for the same windows. */
export type Sketched = Transcript & { sketch: string };

/** Transcribes a served file. */
export async function transcribe(url: string, options: TranscribeOptions): Promise<Sketched> {
  const phrases = options.phrases ? [...options.phrases, ...distractors] : distractors;
  const drafts: string[] = [];
  const file = await (await fetchOk(url)).blob();
  const transcript = await loaded().transcribe(file, { ...options, phrases, onDraft: (text) => drafts.push(text) });
  return { ...transcript, sketch: drafts.join(' ') };
}

/** Aligns a text to a served file. */
export async function align(url: string, text: string, options: AlignOptions): Promise<Transcript> {
  return loaded().align(await (await fetchOk(url)).blob(), text, options);
}

/** The milliseconds that a served file takes, with or without the kept list, which is given as a new array each time. */
export async function timeList(url: string, options: TranscribeOptions, withList: boolean): Promise<number> {
  const file = await (await fetchOk(url)).blob();
  const start = performance.now();
  await loaded().transcribe(file, { ...options, phrases: withList ? [...distractors] : [] });
  return performance.now() - start;
}

/** Transcribes a served file with the kept list and `more`. It tells how long that took, and the longest stall of the page. */
export async function timeLoad(url: string, options: TranscribeOptions, more: string[] = []) {
  const [file, phrases] = [await (await fetchOk(url)).blob(), distractors.concat(more)];
  let [stall, tick] = [0, performance.now()];
  const timer = setInterval(() => {
    stall = Math.max(stall, performance.now() - tick);
    tick = performance.now();
  });
  const start = performance.now();
  const { stats } = await loaded().transcribe(file, { ...options, phrases });
  clearInterval(timer);
  return { ms: performance.now() - start, inWorker: stats.ms.phrases, stall };
}

/** Transcribes the file of the page's input, which stays on disk as a user's would. */
export function transcribePicked(options: TranscribeOptions): Promise<Transcript> {
  const file = document.querySelector('input')?.files?.[0];
  if (!file) throw new Error('No file is picked.');
  return loaded().transcribe(file, options);
}
