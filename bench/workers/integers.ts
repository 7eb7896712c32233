// Sketches the same encoder output on the CPU and on WebGPU.

import { compileSketcher } from '../../src/decoding/drafting/sketcher.ts';
import { withSketcherInputs } from '../../src/model/encodings.ts';
import { sketch } from '../../src/networks/sketcher.ts';
import { createWebGpuBackend } from '../../src/ops/webgpu/backend.ts';
import { probeAdapter, requestDevice } from '../../src/ops/webgpu/device.ts';
import { Gpu } from '../../src/ops/webgpu/gpu.ts';
import { SOFTWARE_CHOICES } from '../../src/ops/webgpu/variants.ts';
import { readSketcher } from '../../src/pack/adapter-weights.ts';
import { eachOf, encodeClip, openModel } from './source-model.ts';

export interface IntegersRequest {
  model: string;
  urls: string[];
}

async function sketchBothWays({ model: name, urls }: IntegersRequest): Promise<string[][]> {
  const { model, adapter } = await openModel(name);
  const probe = await probeAdapter();
  if (!probe.adapter) throw new Error(probe.description);
  const file = await adapter('sketcher');
  const onCpu = await compileSketcher(model, file);
  const gpu = createWebGpuBackend({ gpu: new Gpu(await requestDevice(probe.adapter)), choices: SOFTWARE_CHOICES });
  const onGpu = await gpu.compileSketcher((ops) => sketch(ops, readSketcher(file)));
  return eachOf(urls, async (url) => {
    await encodeClip(model, url);
    const { frames } = await withSketcherInputs(model.encoded(), (inputs) => onGpu.run({ inputs }));
    return [(await onCpu.sketch(model)).text, onCpu.read(frames).text];
  });
}

self.onmessage = ({ data }: MessageEvent<IntegersRequest>) => sketchBothWays(data).then(self.postMessage, reportError);
