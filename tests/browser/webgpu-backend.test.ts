import { deleteDB, openDB } from 'idb';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { align, createDecoderState, decode, rememberAudio } from '../../src/networks/whisper.ts';
import { createWebGpuBackend } from '../../src/ops/webgpu/backend.ts';
import { probeAdapter, requestDevice } from '../../src/ops/webgpu/device.ts';
import { computeAnswers, KNOWN_ANSWER } from '../../src/ops/webgpu/known-answer.ts';
import { loadChoices, saveChoices } from '../../src/ops/webgpu/saved-choices.ts';
import { race } from '../../src/ops/webgpu/tuning.ts';
import { CANDIDATES, candidatesOn, SOFTWARE_CHOICES } from '../../src/ops/webgpu/variants.ts';
import { expectClose } from '../support/expect-close.ts';
import { causalPass, createRandom, range } from '../support/random-weights.ts';
import { createReferenceBackend } from '../support/reference-ops.ts';
import { countCalls, openBackend, openDevice, watch } from '../support/webgpu.ts';

const choices = { ...SOFTWARE_CHOICES, dot: 'packed' };
const random = createRandom(1);
const layer = random.linear(32, 64);
const project = (ops) => ({ y: ops.linear(ops.input('x', { maxRows: 8, width: 64 }), layer) });
const feeds = { inputs: { x: random.matrix(3, 64) } };
const failure = (message) => ({ name: 'SottoError', code: 'backend-failed', message: expect.stringMatching(message) });

let device: GPUDevice;
beforeAll(async () => {
  device = await openDevice();
});
afterAll(() => device.destroy());
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

describe('the adapter', () => {
  test('gives a device with the features that it offers', async () => {
    const { adapter, hardware, description } = await probeAdapter();
    expect(hardware).toBe(!adapter.info.isFallbackAdapter);
    expect(description).toContain(adapter.info.vendor);
    const shared = await requestDevice(adapter);
    expect(shared.features.has('subgroups')).toBe(adapter.features.has('subgroups'));
    expect(shared.limits.maxBufferSize).toBe(adapter.limits.maxBufferSize);
    await expect(requestDevice(adapter)).rejects.toMatchObject({ code: 'webgpu-unavailable' });
    shared.destroy();
  });

  test.each([
    [undefined, 'has no WebGPU'],
    [{ requestAdapter: async () => null }, 'offers no WebGPU adapter'],
    [{ requestAdapter: () => Promise.reject(new Error('blocklisted')) }, 'blocklisted'],
  ])('is explained when there is none (%#)', async (gpu, reason) => {
    vi.stubGlobal('navigator', { gpu });
    expect(await probeAdapter()).toEqual({ hardware: false, description: expect.stringContaining(reason) });
  });

  test('rules out the variants that it cannot run', async () => {
    const plain = await openDevice([]);
    vi.stubGlobal('navigator', { gpu: {} });
    const offered = Object.keys(CANDIDATES).flatMap((decision) => candidatesOn(plain, decision));
    expect(offered.filter((name) => name === 'packed' || name.includes('subgroups'))).toEqual([]);
    for (const [first] of Object.values(CANDIDATES)) expect(offered).toContain(first);
    plain.destroy();
  });
});

describe('buffers', () => {
  test('do not grow over many windows, and are all freed on dispose', async () => {
    const live = new Set();
    const stops = [
      watch(GPUDevice, 'createBuffer', (_device, _args, buffer) => live.add(buffer)),
      watch(GPUBuffer, 'destroy', (buffer) => live.delete(buffer)),
    ];
    const backend = await createWebGpuBackend(device, { choices: SOFTWARE_CHOICES });
    expect(live.size).toBe(0);

    const model = random.decoderModel({ width: 64, heads: 1, layers: 2, vocabulary: 100 });
    const state = createDecoderState(model, 2300);
    const remember = await backend.compile((ops) => rememberAudio(ops, model, state));
    const pass = await backend.compile((ops) => ({ best: ops.select(decode(ops, model, state), new Uint8Array(100)) }));
    const aligned = await backend.compile((ops) => align(ops, model, state));
    const calls = await countCalls(async () => {
      for (const frames of range(20, 1).map((window) => 7 * window)) {
        await remember.run({ inputs: { features: random.matrix(frames, 64), keyBias: random.matrix(frames, 1) } });
        await pass.run({ pass: causalPass([1, 2, 3]) });
        await aligned.run({ aligned: [0, 1, 2] });
      }
    });
    expect(calls).toMatchObject({ submits: 60, readbacks: 40, buffers: 0, bindGroups: 0, pipelines: 0 });

    expect(live.size).toBeGreaterThan(0);
    const running = pass.run({ pass: causalPass([1]) });
    await backend.dispose();
    await expect(running).rejects.toMatchObject({ code: 'disposed' });
    await expect(pass.run({ pass: causalPass([1]) })).rejects.toMatchObject({ code: 'disposed' });
    await expect(backend.compile(project)).rejects.toMatchObject({ code: 'disposed' });
    expect(live.size).toBe(0);
    for (const stop of stops) stop();
  });

  test("hold large-v3's layer and vocabulary within WebGPU's default limits", async () => {
    const model = random.decoderModel({ width: 1280, heads: 20, layers: 1, vocabulary: 51866 });
    const state = createDecoderState(model, 2300);
    const inputs = { features: random.matrix(3, 1280), keyBias: random.matrix(3, 1) };
    const logitsOn = async (backend) => {
      await (await backend.compile((ops) => rememberAudio(ops, model, state))).run({ inputs });
      const program = await backend.compile((ops) => ({ logits: decode(ops, model, state) }));
      return (await program.run({ pass: causalPass([51865]) }).finally(backend.dispose)).logits;
    };
    expect(device.limits.maxStorageBufferBindingSize).toBe(2 ** 27);
    const actual = await logitsOn(await createWebGpuBackend(device, { choices }));
    expectClose(actual, await logitsOn(createReferenceBackend()), 3e-2);
  });
});

describe('a run', () => {
  const profiles = [];
  const program = Promise.withResolvers();
  beforeAll(async () => {
    const backend = await createWebGpuBackend(device, { choices, onProfile: (profile) => profiles.push(profile) });
    program.resolve(await backend.compile(project));
    return backend.dispose;
  });
  const run = async (inputs) => (await program.promise).run({ inputs });

  function onDevice({ rows, width, data }, usage) {
    const buffer = device.createBuffer({ size: data.byteLength, usage: usage | GPUBufferUsage.COPY_DST });
    device.queue.writeBuffer(buffer, 0, data);
    return { rows, width, buffer, release: () => buffer.destroy() };
  }

  test('takes a matrix on the device without reading it back', async () => {
    const x = onDevice(feeds.inputs.x, GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC);
    const expected = await run(feeds.inputs);
    const calls = await countCalls(async () => expect(await run({ x })).toEqual(expected));
    expect(calls).toMatchObject({ readbacks: 1, buffers: 0, bindGroups: 0 });
  });

  test('reports time and bytes by kernel', async () => {
    await run(feeds.inputs);
    const { outputs, dispatches, bytesRead, kernels, ms } = profiles.at(-1);
    expect([outputs, dispatches, Object.keys(kernels)]).toEqual([['y'], 2, ['quantize-rows', 'matmul-registers']]);
    expect(kernels['matmul-registers'].bytesRead).toBe(32 * 64 + 32 * 8 + 3 * 64 + 3 * 4);
    expect(bytesRead).toBe(kernels['matmul-registers'].bytesRead + 4 * 64 * (3 + 2));
    if (device.features.has('timestamp-query')) expect(ms).toBeGreaterThanOrEqual(0);
  });

  test('rejects on a validation error, and the next one works', async () => {
    const expected = await run(feeds.inputs);
    const x = onDevice(feeds.inputs.x, GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC);
    x.release();
    await expect(run({ x })).rejects.toMatchObject(failure(/destroyed/));
    expect(await run(feeds.inputs)).toEqual(expected);
  });

  test('rejects when memory runs out', async () => {
    const pop = device.popErrorScope.bind(device);
    const outOfMemory = () => pop().then(() => new GPUOutOfMemoryError('out of memory'));
    vi.spyOn(device, 'popErrorScope').mockImplementationOnce(pop).mockImplementationOnce(outOfMemory);
    await expect(run(feeds.inputs)).rejects.toMatchObject(failure(/out of memory/));
  });

  test('rejects feeds that do not fit', async () => {
    for (const inputs of [{}, { x: random.matrix(9, 64) }, { x: random.matrix(1, 48) }]) {
      await expect(run(inputs)).rejects.toMatchObject({ code: 'internal', message: expect.stringContaining('"x"') });
    }
  });

  test('rejects when the device is lost, during it or before it, with outputs or without', async () => {
    const backend = await openBackend({ choices });
    const programs = [await backend.compile(project), await backend.compile((ops) => project(ops) && {})];
    const running = programs.map((each) => each.run(feeds));
    backend.device.destroy();
    const rejected = (each) => expect(each).rejects.toMatchObject(failure(/WebGPU failed/));
    await Promise.all(running.map(rejected));
    await backend.device.lost;
    await expect(programs[0].run(feeds)).rejects.toMatchObject(failure(/device was lost/));
    await expect(createWebGpuBackend(backend.device)).rejects.toMatchObject(failure(/device was lost/));
  });
});

describe('the known answer', () => {
  test("is the reference's", async () => {
    for (const answer of await computeAnswers(createReferenceBackend())) {
      expect(answer).toEqual(KNOWN_ANSWER.map((value) => expect.closeTo(value, 2)));
    }
  });

  test('catches a driver that miscompiles a kernel', async () => {
    const create = device.createShaderModule.bind(device);
    vi.spyOn(device, 'createShaderModule').mockImplementation(({ code }) =>
      create({ code: code.replace('dot4I8Packed(a.w, b.w)', 'dot4I8Packed(a.w, b.z)') }),
    );
    await expect(createWebGpuBackend(device, { choices })).rejects.toMatchObject(failure(/wrong result/));
  });
});

describe('choices', () => {
  test.each([
    { adapter: 'is quick', roundTrip: 2, costs: { slow: 0.5, near: 0.012, right: 0.01 }, mostMs: 200 },
    { adapter: 'is slow', roundTrip: 2, costs: { slow: 90, near: 25, right: 20 }, mostMs: 300 },
    { adapter: 'answers late', roundTrip: 100, costs: { right: 0.01, tied: 0.011, slow: 0.2 }, mostMs: 3200 },
  ])('go soon to the quickest candidate where the adapter $adapter', async ({ roundTrip, costs, mostMs }) => {
    let clock = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => clock);
    const entrants = Object.entries(costs).map(([name, cost]) => {
      const run = async (_, repeats) => {
        clock += roundTrip * random.between(1, 1.1) + cost * repeats;
      };
      return { name, program: { run } };
    });
    expect(await race(entrants, {})).toBe('right');
    expect(clock).toBeLessThan(mostMs);
  });

  test('are timed on the first visit only', async () => {
    await deleteDB('sotto-kernels');
    const visit = async () => {
      const backend = await createWebGpuBackend(device);
      expect(await loadChoices(device)).toEqual(backend.choices);
    };
    const [first, second] = [await countCalls(visit), await countCalls(visit)];
    // The known answer takes three runs.
    expect(first.submits).toBeGreaterThan(3);
    expect(second.submits).toBe(3);
  });

  test.each([
    { version: 0 },
    { browser: 'an older one' },
    { choices: { ...choices, oneRow: 'gone' } },
    { choices: null },
  ])('are dropped when saved with %j', async (change) => {
    await saveChoices(device, choices);
    expect(await loadChoices(device)).toEqual(choices);
    const database = await openDB('sotto-kernels');
    const [key] = await database.getAllKeys('choices');
    await database.put('choices', { ...(await database.get('choices', key)), ...change }, key);
    database.close();
    expect(await loadChoices(device)).toBeUndefined();
  });

  const forbid = () => {
    throw new DOMException('forbidden', 'SecurityError');
  };
  test.each([
    ['missing', undefined],
    ['forbidden', { open: forbid }],
  ])('need no storage: it may be %s', async (_, indexedDB) => {
    await saveChoices(device, choices);
    vi.stubGlobal('indexedDB', indexedDB);
    await saveChoices(device, choices);
    expect(await loadChoices(device)).toBeUndefined();
  });
});
