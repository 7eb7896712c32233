import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { checkOnFirstUse } from '../../src/ops/webgpu/checks/sole-kernels.ts';
import { VariantChecks } from '../../src/ops/webgpu/checks/variant-checks.ts';
import { Gpu } from '../../src/ops/webgpu/gpu.ts';
import { Timer } from '../../src/ops/webgpu/timer.ts';
import { tune } from '../../src/ops/webgpu/tuning.ts';
import { SOFTWARE_CHOICES } from '../../src/ops/webgpu/variants.ts';
import { shapeOf, tunedLayersOf } from '../../src/workers/device-timings.ts';
import { createRandom } from '../support/random-weights.ts';
import { openDevice } from '../support/webgpu.ts';

const model = createRandom(1).decoderModel({ width: 128, heads: 2, layers: 1, vocabulary: 2500 });
const [shape, layers] = [shapeOf(model), tunedLayersOf(model)];

let device: GPUDevice;
beforeAll(async () => {
  device = await openDevice();
});
afterAll(() => device.destroy());
afterEach(() => vi.restoreAllMocks());

/** A device whose driver compiles `wrong` in place of `right`. */
function miscompiling(right, wrong) {
  const create = device.createShaderModule.bind(device);
  vi.spyOn(device, 'createShaderModule').mockImplementation(({ code }) => create({ code: code.replace(right, wrong) }));
  return new Gpu(device);
}

const without = (...open) =>
  Object.fromEntries(Object.entries(SOFTWARE_CHOICES).filter(([name]) => !open.includes(name)));

describe('checks', () => {
  test('drop a wrong dot product alone', async () => {
    const checks = new VariantChecks(miscompiling('dot4I8Packed(a.w, b.w)', 'dot4I8Packed(a.w, b.z)'), shape);
    expect(await checks.firstRight(SOFTWARE_CHOICES)).toEqual({ ...SOFTWARE_CHOICES, dot: 'unpacked' });
  });

  test('drop a variant that does not compile', async () => {
    const checks = new VariantChecks(miscompiling('let last_key =', 'let let'), shape);
    expect(await checks.firstRight(SOFTWARE_CHOICES)).toEqual({ ...SOFTWARE_CHOICES, attendMemory: 'shared' });
    expect([...checks.dropped]).toEqual(['attention serial']);
  });

  test("see a fault that shows only at the model's width, or in the storage of its weights", async () => {
    const faultAt = (gpu, changes) =>
      new VariantChecks(gpu, { ...shape, ...changes }).matmulFault('registers 1x256', 'packed');
    const narrow = miscompiling(
      'chunk < params.chunks; chunk += stride',
      'chunk < min(32u, params.chunks); chunk += stride',
    );
    expect([await faultAt(narrow, {}), await faultAt(narrow, { hidden: 1024 })]).toEqual([
      undefined,
      expect.stringMatching(/WRONG/),
    ]);
    vi.restoreAllMocks();
    const unpacking = miscompiling('params.chunks, params.packing)', 'params.chunks, 4u)');
    expect([await faultAt(unpacking, {}), await faultAt(unpacking, { bits: [3] })]).toEqual([
      undefined,
      expect.stringMatching(/WRONG/),
    ]);
  });

  test('refuse a program whose only kernel for an op is wrong, and no other program', async () => {
    const check = checkOnFirstUse(
      miscompiling('first + BLOCK, params.vocabulary', 'first + BLOCK, 1024u'),
      SOFTWARE_CHOICES,
      shape,
    );
    await check(['embed']);
    await expect(check(['embed', 'select-blocks'])).rejects.toThrow(/selection gave a wrong result/);
  });
});

describe('tuning', () => {
  test('never times a wrong variant', async () => {
    const checks = new VariantChecks(miscompiling('if (span >= params.spans)', 'if (span >= 1u)'), shape);
    const timer = { time: async (works) => works.map(({ name }) => (name === 'shared' ? 9 : 1)) };
    expect(await tune(checks, timer, layers, without('attendMemory'))).toMatchObject({ attendMemory: 'shared' });
  });

  test('takes the quickest, or the first in a tie, and leaves out what was not timed', async () => {
    const checks = new VariantChecks(new Gpu(device), shape);
    const known = without('dot', 'attendMemory');
    const tuned = (...stages) => tune(checks, { time: async () => stages.shift() }, layers, known);
    expect(await tuned([2, 1], [1.02, 1])).toEqual({ ...known, dot: 'packed', attendMemory: 'shared' });
    expect(await tuned([2, 1], [1])).toEqual({ ...known, dot: 'packed' });
  });
});

describe('without timestamps that work, the timer', () => {
  /** Works of these costs, on a clock that only they and readbacks move. */
  async function timeByClock(features, roundTrip, costs, deadline?) {
    const plain = await openDevice(features);
    let clock = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => clock);
    const { mapAsync } = GPUBuffer.prototype;
    vi.spyOn(GPUBuffer.prototype, 'mapAsync').mockImplementation(function (...range) {
      clock = (Math.floor(clock / roundTrip) + 1) * roundTrip;
      return mapAsync.apply(this, range);
    });
    const works = costs.map((cost) => {
      const repeat = (_, times) => {
        clock += cost * times;
      };
      return { program: { repeat } };
    });
    const timer = await Timer.start(new Gpu(plain));
    const times = await timer.time(works, deadline).finally(() => plain.destroy());
    return { shares: times.map((ms, at) => ms / costs[at]), timer };
  }

  test.each([
    { features: [], roundTrip: 1 },
    { features: [], roundTrip: 100 },
    { features: ['timestamp-query'], roundTrip: 1 },
  ])('repeats work until it outlasts a readback of $roundTrip ms, with $features', async ({ features, roundTrip }) => {
    const { shares, timer } = await timeByClock(features, roundTrip, [0.05, 3, 40]);
    expect([shares.length, timer.isSlow]).toEqual([3, roundTrip === 100]);
    for (const share of shares) expect(Math.abs(share - 1)).toBeLessThan(0.25);
  });

  test('gives no time for work whose turn came too late', async () => {
    expect((await timeByClock([], 1, [40, 40, 40], 100)).shares).toHaveLength(2);
  });
});
