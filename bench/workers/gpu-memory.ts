// Weighs all GPU buffers, onnxruntime-web's included, while a model meets more and more of what a job can ask.
import { WINDOW_FRAMES } from '../../src/audio/types.ts';
import { adaptersOf } from '../../src/decoding/adapters.ts';
import { decoderBytes, encoderBytes } from '../../src/model/footprint.ts';
import { CACHE_SLOTS } from '../../src/model/lane.ts';
import { compileModel, type Model } from '../../src/model/model.ts';
import { MAX_PASS_ROWS, MAX_SCORED_ROWS } from '../../src/ops/ops.ts';
import { createWebGpuBackend } from '../../src/ops/webgpu/backend.ts';
import { Gpu } from '../../src/ops/webgpu/gpu.ts';
import { syntheticMatrix } from '../../src/ops/webgpu/synthetic.ts';
import { SOFTWARE_CHOICES } from '../../src/ops/webgpu/variants.ts';
import { loadPack } from '../../src/pack/load.ts';
import { launchNothing, openDevice, openEncoder, tally } from './dry-gpu.ts';
import { turboWeights } from './turbo.ts';

/** Every 60th length, in a scattered order, and so from 3.6 s up to a whole window. */
const LENGTHS = Array.from({ length: 23 }, (_, index) => WINDOW_FRAMES - 60 * ((7 * index + 3) % 23));
/** Those of a long prompt, a long text and a draft. */
const SLOTS = 512;

async function decodeWindow(model: Model, frames: number, slots: number): Promise<void> {
  await model.encode(syntheticMatrix(2 * frames, model.dimensions.melBins, 1));
  const rows = Array.from({ length: MAX_SCORED_ROWS }, (_, index) => {
    const slot = slots - 1 - index;
    return { token: 0, position: 0, slot, visible: [slot], filter: 0, probe: 0 };
  });
  const aligned = [...Array(MAX_PASS_ROWS).keys()];
  const { heads } = await model.pass({ rows, scored: rows.length, topK: 10 }, { aligned });
  if (!heads) await model.align(aligned);
}

async function weigh(name: string): Promise<Record<string, number>> {
  launchNothing();
  const stored = await loadPack(new URL(`/models/${name === 'turbo' ? 'tiny' : name}/`, location.href).href);
  const pack = name === 'turbo' ? { ...stored, weights: turboWeights(stored.weights), adapters: [] } : stored;
  const device = await openDevice();
  const backend = createWebGpuBackend({ gpu: new Gpu(device), choices: SOFTWARE_CHOICES });
  const model = await compileModel(pack, backend, await openEncoder(device, pack.weights));
  const peak = (): number => Math.round(tally.peakBytes / 1e6);
  const { dimensions } = model;
  const row: Record<string, number> = { loaded: peak() };

  // Word-piece attention is off by default, and refitted adapters lack it.
  const { sketcher, denoiser, phrases } = adaptersOf(pack, model);
  for (const adapter of [sketcher, denoiser, phrases]) if (adapter.isOffered) await adapter.get();
  await decodeWindow(model, WINDOW_FRAMES, SLOTS);
  row['with adapters, after a whole window'] = peak();
  for (const frames of LENGTHS) await decodeWindow(model, frames, SLOTS);
  row[`then ${LENGTHS.length} other lengths`] = peak();
  // The next batch is encoded meanwhile.
  for (let next = 0; next < model.batchSize; next++)
    model.expect(syntheticMatrix(2 * WINDOW_FRAMES, dimensions.melBins, 2));
  await model.inBatch(Array(model.batchSize).fill((lane: Model) => decodeWindow(lane, WINDOW_FRAMES, SLOTS)));
  row['then a batch of whole windows'] = peak();
  row['the estimate of that'] = Math.round((encoderBytes(dimensions) + decoderBytes(dimensions)) / 1e6);
  await decodeWindow(model, WINDOW_FRAMES, CACHE_SLOTS);
  return { ...row, 'then a full cache': peak(), 'windows in a batch': model.batchSize };
}

self.onmessage = ({ data }: MessageEvent<string>) => weigh(data).then(self.postMessage, reportError);
