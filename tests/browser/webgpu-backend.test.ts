import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { align, createDecoderState, decode, rememberAudio } from '../../src/networks/whisper.ts';
import { probeAdapter, requestDevice } from '../../src/ops/webgpu/device.ts';
import { CANDIDATES, candidatesOn } from '../../src/ops/webgpu/variants.ts';
import { expectClose } from '../support/expect-close.ts';
import { causalPass, createRandom, range } from '../support/random-weights.ts';
import { createReferenceBackend } from '../support/reference-ops.ts';
import { backendOn, countCalls, openBackend, openDevice, watch } from '../support/webgpu.ts';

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
    expect(shared.features.has('timestamp-query')).toBe(adapter.features.has('timestamp-query'));
    expect(shared.limits.maxBufferSize).toBe(adapter.limits.maxBufferSize);
    await expect(requestDevice(adapter)).rejects.toMatchObject({ code: 'webgpu-unavailable' });
    shared.destroy();
  });

  test.each([
    [4, ['shader-f16']],
    [undefined, ['shader-f16']],
    [8, ['shader-f16', 'subgroups']],
  ])('with subgroups of %s lanes is asked for %j', async (subgroupMinSize, requiredFeatures) => {
    const features = new Set(['subgroups', 'shader-f16']);
    const adapter = { features, info: { subgroupMinSize }, limits: {}, requestDevice: async (wish) => wish };
    expect(await requestDevice(adapter)).toMatchObject({ requiredFeatures });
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
    const backend = backendOn(device);
    const model = random.decoderModel({ width: 64, heads: 1, layers: 2, vocabulary: 100 });
    const state = createDecoderState(model, 2300);
    const remember = await backend.compile((ops) => rememberAudio(ops, model, state));
    const pass = await backend.compile((ops) => ({ best: ops.select(decode(ops, model, state), new Uint8Array(100)) }));
    const aligned = await backend.compile((ops) => align(ops, model, state));
    const decodeWindow = async (frames) => {
      await remember.run({ inputs: { features: random.matrix(frames, 64), keyBias: random.matrix(frames, 1) } });
      await pass.run({ pass: causalPass([1, 2, 3]) });
      await aligned.run({ aligned: [0, 1, 2] });
    };
    for (const frames of [1, 7, 21]) await decodeWindow(frames);
    const calls = await countCalls(async () => {
      for (const window of range(20, 1)) await decodeWindow(7 * window);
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

  test('grow as slots and keys are needed, and keep what they held', async () => {
    const model = random.decoderModel({ width: 64, heads: 1, layers: 1, vocabulary: 100 });
    const state = createDecoderState(model, 2304);
    const windows = [9, 300].map((rows) => ({ features: random.matrix(rows, 64), keyBias: random.matrix(rows, 1) }));
    const [far] = causalPass([4], { first: 3 }).rows;
    const passes = [
      causalPass([1, 2, 3]),
      { rows: [{ ...far, slot: 700, visible: [0, 1, 2, 700] }], scored: 1, topK: 1 },
    ];
    const resultsOn = async (backend) => {
      const remember = await backend.compile((ops) => rememberAudio(ops, model, state));
      const program = await backend.compile((ops) => ({
        logits: decode(ops, model, state),
        ...align(ops, model, state),
      }));
      let results: object;
      for (const [at, pass] of passes.entries()) {
        await remember.run({ inputs: windows[at] });
        results = await program.run({ pass, aligned: [1, pass.rows[0].slot] });
      }
      return Object.values(results);
    };
    const sizes = [];
    const stop = watch(GPUDevice, 'createBuffer', (_device, [{ size }]) => sizes.push(size));
    const backend = backendOn(device);
    const actual = await resultsOn(backend).finally(stop).finally(backend.dispose);
    for (const [at, expected] of (await resultsOn(createReferenceBackend())).entries())
      expectClose(actual[at], expected, 3e-2);
    const slotBytes = 2 * state.caches[0].width;
    expect(sizes.map((size) => size / slotBytes)).toEqual(expect.arrayContaining([256, 768]));
    expect(sizes.map((size) => size / slotBytes)).not.toContain(2304);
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
    const actual = await logitsOn(backendOn(device));
    expectClose(actual, await logitsOn(createReferenceBackend()), 3e-2);
  });
});

describe('a run', () => {
  const profiles = [];
  const program = Promise.withResolvers();
  beforeAll(async () => {
    const backend = backendOn(device, { onProfile: (profile) => profiles.push(profile) });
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
    expect(calls).toMatchObject({ readbacks: 1, buffers: 0, bindGroups: 1 });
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
    const backend = await openBackend();
    const programs = [await backend.compile(project), await backend.compile((ops) => project(ops) && {})];
    const running = programs.map((each) => each.run(feeds));
    backend.device.destroy();
    const rejected = (each) => expect(each).rejects.toMatchObject(failure(/WebGPU failed/));
    await Promise.all(running.map(rejected));
    await backend.device.lost;
    await expect(programs[0].run(feeds)).rejects.toMatchObject(failure(/device was lost/));
    await expect(backendOn(backend.device).compile(project)).rejects.toMatchObject(failure(/device was lost/));
  });
});
