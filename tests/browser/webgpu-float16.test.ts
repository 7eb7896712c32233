// The encoder in float16, which fails silently: users must get the right text all the same, and be told the truth.
import { describe, expect, onTestFinished, test } from 'vitest';
import { runtimeFiles } from '../../src/client/assets.ts';
import { compileEncoder } from '../../src/ops/onnx/encoder.ts';
import { loadRuntime } from '../../src/ops/onnx/runtime.ts';
import { probeAdapter, requestDevice } from '../../src/ops/webgpu/device.ts';
import { Gpu } from '../../src/ops/webgpu/gpu.ts';
import { watchingOverflow } from '../../src/ops/webgpu/overflow.ts';
import { readMatrix } from '../../src/ops/webgpu/readback.ts';
import { loadPack } from '../../src/pack/load.ts';
import { expectClose } from '../support/expect-close.ts';
import { createRandom } from '../support/random-weights.ts';
import { referenceEncoderOps } from '../support/reference-ops.ts';
import { fixtureSamples } from '../support/sounds.ts';
import { TINY, transcriberFor } from '../support/transcriber.ts';
import { hasFloat16, NEEDS_FLOAT16 } from '../support/webgpu.ts';
import { watchWorkers, withTensors } from '../support/workers.ts';

const WEATHER = 'The weather is very nice today.';
const weather = await fixtureSamples('weather.opus');

async function openGpu() {
  const device = await requestDevice((await probeAdapter()).adapter);
  onTestFinished(() => device.destroy());
  return new Gpu(device);
}

describe.runIf(hasFloat16)(`float16 ${NEEDS_FLOAT16}`, () => {
  test('keeps small products, and a residual stream beyond its range', async () => {
    const random = createRandom(1);
    const times = (values, factor) => values.map((value) => value * factor);
    const plain = random.linear(128, 256);
    // As after GELU, but more so: a weight's scale times an activation's is less than the least float16.
    const faint = { ...plain, scales: times(plain.scales, 2 ** -12), bias: undefined, inputScales: undefined };
    const network = (ops) => {
      const [x, nothing, large] = [
        ['x', 256],
        ['nothing', 128],
        ['large', 128],
      ].map(([name, width]) => ops.input(name, { maxRows: 37, width }));
      return { faint: ops.linear(x, faint, { residual: nothing }), wide: ops.linear(x, plain, { residual: large }) };
    };
    const inputs = {
      x: random.matrix(37, 256, 0.3),
      nothing: random.matrix(37, 128, 0),
      large: random.matrix(37, 128, 1e6),
    };
    const target = { device: (await openGpu()).device, keepOnDevice: false, precision: 'float16' };
    const encoder = await compileEncoder(await loadRuntime(runtimeFiles()), network, target);
    const [actual, expected] = [await encoder.run({ inputs }), network(referenceEncoderOps({ inputs }))];
    await encoder.dispose();
    const lifted = (matrix) => ({ ...matrix, data: times(matrix.data, 2 ** 12) });
    expectClose(lifted(actual.faint), lifted(expected.faint), 0.02);
    expectClose(actual.wide, expected.wide, 1e-5);
  });

  test('that overflows in the last layer gives way to float32 at load', async () => {
    const { norm, up } = (await loadPack(new URL(TINY, location.href).href)).weights.encoder.layers[3].feedForward;
    // The same function, with a layer's input a million times as large.
    const prelude = await withTensors(TINY, {
      'encoder.3.feedForward.norm.gain': norm.gain.map((gain) => gain * 2 ** 20),
      'encoder.3.feedForward.norm.bias': norm.bias.map((bias) => bias * 2 ** 20),
      'encoder.3.feedForward.up.scales': up.scales.map((scale) => scale / 2 ** 20),
    });
    watchWorkers(prelude);
    const asr = await transcriberFor({ backend: 'webgpu' });
    const { text, warnings, stats } = await asr.transcribe(weather, { language: 'en' });
    expect([text, warnings, stats.backend]).toEqual([WEATHER, [], 'webgpu']);
    expect(asr.backendReason).toMatch(
      /The encoder computes in float32, because float16 failed its check \(.*wrong result/,
    );
  });

  test('that overflows only in a job does so then, with a warning', async () => {
    // Spoils one value of the features, just before they are scanned.
    watchWorkers(`
      const { createBindGroup } = GPUDevice.prototype;
      GPUDevice.prototype.createBindGroup = function (group) {
        const [{ resource }] = group.entries;
        if (new Error().stack.includes('overflow.ts')) this.queue.writeBuffer(resource.buffer, 400, Float32Array.of(NaN));
        return createBindGroup.call(this, group);
      };`);
    const asr = await transcriberFor({ backend: 'webgpu' });
    expect(asr.backendReason).toMatch(/The encoder computes in float16\.$/);
    const { text, warnings, stats } = await asr.transcribe(weather, { language: 'en' });
    expect([text, stats.backend]).toEqual([WEATHER, 'webgpu']);
    expect(warnings).toEqual([{ code: 'recovered', message: expect.stringContaining('overflowed in float16') }]);
    expect(asr.backendReason).toMatch(/computes in float32, because WebGPU failed in a job \(the encoder overflowed/);
  });
});

test.each([
  [3.4e38, 0],
  [Infinity, 1],
  [-Infinity, 1],
  [NaN, 1],
])(
  'a last feature of %s leaves the flag of overflow at %i, and what lies beyond it does not count',
  async (last, flag) => {
    const gpu = await openGpu();
    const [rows, width] = [67, 12];
    const buffer = gpu.device.createBuffer({ size: 4096, usage: GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_DST });
    gpu.device.queue.writeBuffer(buffer, 4 * (rows * width - 1), Float32Array.of(last, NaN));
    await (await watchingOverflow(gpu, { run: async () => ({ features: { buffer, rows, width } }) })).run({});
    const { data } = await readMatrix(gpu, { buffer: gpu.overflowFlag, rows: 1, width: 1 });
    expect([...new Uint32Array(data.buffer)]).toEqual([flag]);
  },
);
