import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runtimeFiles } from '../../src/client/assets.ts';
import { createTranscriber, type Transcriber } from '../../src/index.ts';
import { compileEncoder } from '../../src/ops/onnx/encoder.ts';
import { loadRuntime } from '../../src/ops/onnx/runtime.ts';
import { probeAdapter, requestDevice } from '../../src/ops/webgpu/device.ts';
import { expectClose } from '../support/expect-close.ts';
import { GPU_SPY, gpuEvents } from '../support/gpu-spy.ts';
import { createRandom } from '../support/random-weights.ts';
import { referenceEncoderOps } from '../support/reference-ops.ts';
import { hasSpeech, speechFile } from '../support/speech.ts';
import { TINY, transcriberFor } from '../support/transcriber.ts';
import { watchWorkers, withManifest } from '../support/workers.ts';

const CLIPS = ['8297-275154-0011', '1462-170138-0004'];
/** Its encoder takes the software adapter several seconds. */
const SHORT_CLIP = '5536-43358-0000';
const FRAME = 0.02;
const ENCODER_LAYERS = 4;

const wordsOf = ({ segments }) => segments.flatMap(({ words }) => words);

function expectSameWords(actual, expected) {
  expect([actual.stats.backend, expected.stats.backend, actual.warnings]).toEqual(['webgpu', 'wasm', []]);
  expect(expected.text).toMatch(/\w/);
  expect(actual.text).toBe(expected.text);
  for (const [index, word] of wordsOf(expected).entries()) {
    const { start, end } = wordsOf(actual)[index];
    expect(Math.max(Math.abs(start - word.start), Math.abs(end - word.end)), word.text).toBeLessThan(2.5 * FRAME);
  }
}

describe('tiny on WebGPU', () => {
  const options = { words: true };
  let wasm: Transcriber;
  beforeAll(async () => {
    wasm = await createTranscriber({ model: TINY, backend: 'wasm' });
  });
  afterAll(() => wasm.dispose());

  test.skipIf(!hasSpeech)('decodes real clips to the same words as wasm (skipped without SOTTO_SPEECH)', async () => {
    const asr = await transcriberFor({ backend: 'webgpu', encoder: 'wasm' });
    for (const id of CLIPS) {
      const clip = await speechFile(`train/dev-clean/${id}.opus`);
      const actual = await asr.transcribe(clip, options);
      expectSameWords(actual, await wasm.transcribe(clip, options));
    }
  });

  test('encodes a short clip with every matmul on the device, and never reads its output back', async () => {
    // The sketcher's kernels would be checked meanwhile, which reads back.
    watchWorkers(GPU_SPY + withManifest({ adapters: {} }));
    const asr = await transcriberFor({ backend: 'webgpu' });
    const clip = await (hasSpeech
      ? speechFile(`train/dev-clean/${SHORT_CLIP}.opus`)
      : (await fetch('/tests/fixtures/audio/yes.opus')).blob());
    await gpuEvents();
    const actual = await asr.transcribe(clip, options);
    const events = await gpuEvents();
    expectSameWords(actual, await wasm.transcribe(clip, options));

    // A node on the CPU would have to read its input back, and would dispatch nothing.
    expect(events).toContain('remember');
    const encoding = events.slice(0, events.indexOf('remember'));
    expect(encoding).not.toContain('readback');
    const count = (pattern) => encoding.filter((source) => pattern.test(source)).length;
    expect(count(/var<storage, read> scales/), 'linear layers').toBe(4 * ENCODER_LAYERS);
    expect(count(/dim_inner/), 'the two convolutions, and no product of unfused attention').toBe(2);
    expect(encoding, 'the check at load has compiled its shaders').not.toContain('compiled');
  });
});

test("onnxruntime-web's provider attends with and without rows of the tail, and reports a lost device", async () => {
  const random = createRandom(1);
  const [keysValues, output] = [random.matrix(9, 256, 2), random.matrix(9, 128)];
  const network = (ops) => {
    const keyBias = ops.input('keyBias', { maxRows: 32, width: 1 });
    const x = ops.attend(ops.input('qkv', { maxRows: 32, width: 384 }), 2, { table: keysValues, keyBias });
    return { features: ops.appendTail(x, { table: output, keyBias }) };
  };
  const device = await requestDevice((await probeAdapter()).adapter);
  const runtime = await loadRuntime(runtimeFiles());
  const encoder = await compileEncoder(runtime, network, {
    device,
    keepOnDevice: false,
    precision: 'float32',
  });
  const feedsWith = (tail) => ({ inputs: { qkv: random.matrix(20, 384, 2), keyBias: random.matrix(20 + tail, 1) } });

  // A full window uses none of the tail, which makes an empty tensor.
  for (const feeds of [feedsWith(0), feedsWith(4)]) {
    expectClose((await encoder.run(feeds)).features, network(referenceEncoderOps(feeds)).features, 1e-4);
  }
  device.destroy();
  await expect(encoder.run(feedsWith(0))).rejects.toMatchObject({ code: 'backend-failed' });
});
