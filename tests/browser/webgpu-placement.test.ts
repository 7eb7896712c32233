// Each test gives the model worker a GPU with one fault. Users must get the right text, and be told the truth.
import { deleteDB, openDB } from 'idb';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { createTranscriber } from '../../src/index.ts';
import { SOFTWARE_CHOICES } from '../../src/ops/webgpu/variants.ts';
import { loadPack } from '../../src/pack/load.ts';
import { timingsKey } from '../../src/workers/device-timings.ts';
import { loadTimings, saveTimings } from '../../src/workers/saved-timings.ts';
import { fixtureSamples } from '../support/sounds.ts';
import { expectFailure, TINY, transcriberFor } from '../support/transcriber.ts';
import { watchWorkers } from '../support/workers.ts';

const weather = await fixtureSamples('weather.opus');
const ADAPTER = 'acme mock';
const KEY = timingsKey(ADAPTER, (await loadPack(new URL(TINY, location.href).href)).weights);

const AS_HARDWARE = `
  const info = { vendor: 'acme', architecture: 'mock', device: '', description: '', isFallbackAdapter: false };
  for (const [name, value] of Object.entries(info)) Object.defineProperty(GPUAdapterInfo.prototype, name, { value });`;

const miscompiling = (right, wrong) => `{
  const { createShaderModule } = GPUDevice.prototype;
  GPUDevice.prototype.createShaderModule = function (module) {
    return createShaderModule.call(this, { ...module, code: module.code.replaceAll(${right}, ${JSON.stringify(wrong)}) });
  };
}`;

const LATE_READBACKS = `{
  const { mapAsync } = GPUBuffer.prototype;
  GPUBuffer.prototype.mapAsync = async function (...range) {
    await mapAsync.apply(this, range);
    await new Promise((wake) => setTimeout(wake, 100));
  };
}`;

/** As the specification has it: the buffer is invalid, and the error goes to the scope that filters for it. */
const failingAllocations = (condition) => `{
  const { createBuffer, pushErrorScope, popErrorScope } = GPUDevice.prototype;
  const scopes = [];
  Object.assign(GPUDevice.prototype, {
    createBuffer({ size, usage }) {
      const fails = ${condition};
      if (fails) scopes.findLast(({ filter }) => filter === 'out-of-memory').error = new GPUOutOfMemoryError('Out of memory');
      return createBuffer.call(this, { size, usage: fails ? 0 : usage });
    },
    pushErrorScope(filter) {
      scopes.push({ filter });
      pushErrorScope.call(this, filter);
    },
    popErrorScope() {
      const { error } = scopes.pop();
      return popErrorScope.call(this).then((real) => error ?? real);
    },
  });
}`;

const withMemory = (gigabytes) => `Object.defineProperty(navigator, 'deviceMemory', { value: ${gigabytes} });`;

const speed = (encoder, fixed, roundTrip = 0) => ({
  encoder,
  memory: 1,
  pass: { roundTrip, fixed, perRow: fixed / 4 },
});
/** As if an earlier visit had found the GPU faster for both halves, or for the decoder alone. */
const FAST = { choices: SOFTWARE_CHOICES, speeds: { wasm: speed(300, 4), webgpu: speed(30, 1, 1) } };
const FAST_DECODER = { ...FAST, speeds: { ...FAST.speeds, webgpu: speed(400, 1, 1) } };

async function expectRightText(prelude, options, backend, reason) {
  watchWorkers(AS_HARDWARE + prelude);
  const asr = await transcriberFor(options);
  const transcript = await asr.transcribe(weather, { language: 'en', decoding: 'sequential' });
  expect(asr.backendReason).toMatch(reason);
  expect([transcript.text, transcript.stats.backend, asr.backend]).toEqual([
    'The weather is very nice today.',
    backend,
    backend,
  ]);
  return transcript;
}

beforeEach(() => deleteDB('sotto-kernels'));
afterEach(() => vi.unstubAllGlobals());

test('a variant that drops every chunk past the fourth is replaced, and the decoder stays on WebGPU', async () => {
  await saveTimings(KEY, FAST_DECODER);
  const prelude = miscompiling(/chunk < params.chunks(?=; chunk\+\+\) {\s+let levels)/g, 'chunk < 4u');
  const reason =
    /^The encoder runs on the processor, where it is faster, and the decoder on WebGPU.*: matmul fused serial 1x64, packed\.$/;
  await expectRightText(prelude, {}, 'webgpu', reason);
});

test('a wrong kernel that has no stand-in leaves the work to the processor', async () => {
  await saveTimings(KEY, FAST_DECODER);
  const prelude = miscompiling(/row.position \* params.quads/g, '0u');
  await expectRightText(prelude, {}, 'wasm', /processor took over.*embedding gave a wrong result/);
});

test('a wrong encoder is replaced by the processor', async () => {
  await saveTimings(KEY, { ...FAST, speeds: { ...FAST.speeds, webgpu: speed(30, 40, 1) } });
  // Its attention takes no account of the tail's bias.
  const prelude = miscompiling(/attention_bias\[[^\]]*\]/g, '(0.0 * attention_bias[0])');
  await expectRightText(prelude, {}, 'wasm', /^The encoder runs on the processor.*encoder gave a wrong result/);
});

test('a slow adapter stands aside, and is timed on the first visit only', async () => {
  const reason = /^The model runs on the processor, where it is faster\. By timings.* on WebGPU \(acme mock\)/;
  await expectRightText('', {}, 'wasm', reason);
  const { choices, speeds } = await loadTimings(KEY);
  expect([choices, speeds.webgpu.encoder > speeds.wasm.encoder]).toEqual([{}, true]);
  await expectRightText('GPUQueue.prototype.submit = undefined;', {}, 'wasm', reason);
});

test('readbacks of 100 ms are timed apart from the work, and the timing that a visit lacked is made up', async () => {
  const { attendMemory, ...choices } = SOFTWARE_CHOICES;
  await saveTimings(KEY, { ...FAST, choices });
  const options = { backend: 'webgpu', encoder: 'wasm' };
  await expectRightText(
    LATE_READBACKS,
    options,
    'webgpu',
    /decoder on WebGPU, as was asked.*each answer takes \d{3,} ms/,
  );
  expect((await loadTimings(KEY)).choices).toEqual({ ...choices, attendMemory: expect.any(String) });
});

describe('memory', () => {
  beforeEach(() => saveTimings(KEY, FAST_DECODER));

  test('that runs out at load leaves the work to the processor', async () => {
    await expectRightText(failingAllocations('size > 15e6'), {}, 'wasm', /processor took over.*Out of memory/);
  });

  test('that runs out in a job does so too, with a warning', async () => {
    // The first growth of a cache of keys and values.
    const prelude = failingAllocations(`size === 256 * 768 * 2 && new Error().stack.includes('GpuProgram.plan')`);
    const { warnings } = await expectRightText(prelude, {}, 'wasm', /processor took over.*Out of memory/);
    expect(warnings.at(-1)).toEqual({ code: 'recovered', message: expect.stringMatching(/Out of memory.*on wasm/) });
  });

  test('that is too small for the GPU, or for the model, is never asked for', async () => {
    await expectRightText(withMemory(0.125), {}, 'wasm', /needs 0\.\d+ GB on the GPU, over half/);
    watchWorkers(withMemory(0.0625));
    await expectFailure(
      createTranscriber({ model: TINY }),
      'backend-failed',
      /needs 0\.08\d GB of memory.*smaller one/,
    );
  });
});

describe('saved timings', () => {
  const open = () => openDB('sotto-kernels', 1, { upgrade: (fresh) => fresh.createObjectStore('choices') });

  test('join the database of version 0.1.0, and leave its record as it is', async () => {
    const released = { version: 1, browser: navigator.userAgent, choices: SOFTWARE_CHOICES };
    const database = await open();
    await database.put('choices', released, ADAPTER);
    expect([await loadTimings(ADAPTER), await loadTimings(KEY)]).toEqual([undefined, undefined]);
    await saveTimings(KEY, FAST);
    expect([await loadTimings(KEY), await database.get('choices', ADAPTER)]).toEqual([FAST, released]);
    database.close();
  });

  test.each([{ version: 3 }, { browser: 'an older one' }, { savedAt: 0 }, { choices: null }, { speeds: { wasm: {} } }])(
    'are dropped when saved with %j',
    async (change) => {
      await saveTimings(KEY, FAST);
      const database = await open();
      await database.put('choices', { ...(await database.get('choices', KEY)), ...change }, KEY);
      database.close();
      expect(await loadTimings(KEY)).toBeUndefined();
    },
  );

  const forbid = () => {
    throw new DOMException('forbidden', 'SecurityError');
  };
  test.each([
    ['missing', undefined],
    ['forbidden', { open: forbid }],
  ])('need no storage: it may be %s', async (_, indexedDB) => {
    await saveTimings(KEY, FAST);
    vi.stubGlobal('indexedDB', indexedDB);
    await saveTimings(KEY, FAST);
    expect(await loadTimings(KEY)).toBeUndefined();
  });
});
