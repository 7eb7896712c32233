// All that the benchmark can ask of a tab.
import { type Engine, type EngineSpec, fetchOk } from './engine.ts';
import { loadSotto } from './sotto.ts';
import { loadTransformers } from './transformers.ts';
import { loadWhisperCpp } from './whisper-cpp.ts';

export { describeAdapter, readCounts, startCounting } from './gpu-counts.ts';
export { listen } from './live.ts';
export { recordMicrophone } from './microphone.ts';
export {
  align,
  backendReason,
  fetchDistractors,
  setDistractors,
  timeList,
  timeLoad,
  transcribe,
  transcribePicked,
} from './sotto.ts';
export { tokensGenerated } from './transformers.ts';

/** A text, and the milliseconds that it took. */
export interface Timed {
  text: string;
  ms: number;
}

let engine: Engine;

/** Loads the tab's one runtime. */
export async function load(spec: EngineSpec): Promise<void> {
  if (spec.engine === 'Sotto') engine = await loadSotto(spec);
  else engine = await (spec.engine === 'whisper.cpp' ? loadWhisperCpp(spec) : loadTransformers(spec));
}

/** Times the runtime on a file that the browser has decoded beforehand. With `loadFirst`, the loading counts too. */
export async function time(url: string, loadFirst?: EngineSpec): Promise<Timed> {
  const decoded = await new OfflineAudioContext(1, 1, 16_000).decodeAudioData(await (await fetchOk(url)).arrayBuffer());
  const samples = decoded.getChannelData(0).slice();
  const start = performance.now();
  if (loadFirst) await load(loadFirst);
  const text = await engine(samples);
  return { text, ms: performance.now() - start };
}
