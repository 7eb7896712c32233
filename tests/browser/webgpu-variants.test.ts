import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createDecoderState, decode, rememberAudio } from '../../src/networks/whisper.ts';
import { Buffers } from '../../src/ops/webgpu/buffers.ts';
import { VariantChecks } from '../../src/ops/webgpu/checks/variant-checks.ts';
import { Gpu } from '../../src/ops/webgpu/gpu.ts';
import { compile } from '../../src/ops/webgpu/program.ts';
import { Timer } from '../../src/ops/webgpu/timer.ts';
import { tune } from '../../src/ops/webgpu/tuning.ts';
import { CANDIDATES, candidatesOn, DEFAULT_CHOICES, MATMULS, SOFTWARE_CHOICES } from '../../src/ops/webgpu/variants.ts';
import { shapeOf, tunedLayersOf } from '../../src/workers/device-timings.ts';
import { expectClose } from '../support/expect-close.ts';
import { rowsWithKeyRanges } from '../support/key-ranges.ts';
import { causalPass, createRandom, range } from '../support/random-weights.ts';
import { createReferenceBackend, fromRows, rowOf, rowsOf } from '../support/reference-ops.ts';
import { countCalls, openDevice } from '../support/webgpu.ts';

const BASELINE = SOFTWARE_CHOICES;
const UNFUSED = { ...DEFAULT_CHOICES, oneRow: 'lanes 1x16', fewRows: 'lanes 4x16' };

let gpu: Gpu;
let buffers: Buffers;
beforeAll(async () => {
  gpu = new Gpu(await openDevice());
  buffers = new Buffers(gpu.device);
});
afterAll(() => gpu.device.destroy());

const backendWith = (choices, onProfile?) => ({
  compile: (network) => compile({ gpu, buffers, choices, onProfile }, network),
});

describe('matmul', () => {
  const random = createRandom(1);
  const cases = [
    { outputs: 67, inputs: 80, rows: [1, 2, 5, 37] },
    { outputs: 261, inputs: 1296, rows: [1, 6] },
    { outputs: 3, inputs: 2048, rows: [4] },
    { outputs: 5, inputs: 5120, rows: [1, 3] },
  ].flatMap(({ outputs, inputs, rows }) => {
    const [layer, norm] = [random.linear(outputs, inputs), random.norm(inputs)];
    const network = (ops) => {
      const x = ops.input('x', { maxRows: 40, width: inputs });
      const residual = ops.input('residual', { maxRows: 40, width: outputs });
      return { plain: ops.linear(x, layer), fused: ops.linear(x, layer, { norm, activation: 'gelu', residual }) };
    };
    const feedsOf = (count) => ({ x: random.matrix(count, inputs, 3), residual: random.matrix(count, outputs) });
    return rows.map((count) => ({ network, feeds: { inputs: feedsOf(count) } }));
  });
  const runAll = async (backend) => {
    const results = [];
    for (const { network, feeds } of cases) results.push(await (await backend.compile(network)).run(feeds));
    return results;
  };

  let reference: object[];
  let baseline: object[];
  beforeAll(async () => {
    [reference, baseline] = [await runAll(createReferenceBackend()), await runAll(backendWith(BASELINE))];
  });

  // The benchmark page's test and wgpu.test.ts check every variant with each dot product.
  const variants = [
    ...Object.keys(MATMULS).map((name) => ({ name, dot: 'packed' })),
    ...['subgroups 1x32', 'registers 4x256'].map((name) => ({ name, dot: 'unpacked' })),
  ];
  test.concurrent.for(variants)(
    '$name, $dot, matches the reference, and the others bit for bit',
    async (variant, context) => {
      const { name, dot } = variant;
      const offered = Object.keys(CANDIDATES).flatMap((decision) => candidatesOn(gpu.device, decision));
      if (!gpu.device.features.has('subgroups') && name.includes('subgroups')) context.skip('no subgroups');
      expect(offered).toContain(name);

      const used = new Set();
      const choices = { ...BASELINE, dot, oneRow: name, fewRows: name, manyRows: name };
      const actual = await runAll(backendWith(choices, ({ kernels }) => used.add(Object.keys(kernels).at(-1))));
      expect(used).toContain(MATMULS[name].file);
      for (const [index, expected] of reference.entries()) {
        expectClose(actual[index].plain, expected.plain, 4e-3);
        expectClose(actual[index].fused, expected.fused, 4e-3);
      }
      expect(actual).toEqual(baseline);
    },
  );
});

/** Values that the 16 bits of a stored key or value hold exactly. */
const inHalves = (matrix) => ({ ...matrix, data: matrix.data.map((value) => Math.round(512 * value) / 512) });

/** Each span's sums are stored in 16 bits too. */
const HALF_ROUNDING = 2 ** -10;

describe.each(CANDIDATES.attendMemory)('attendMemory, %s', (attendMemory) => {
  test.each([
    { heads: 3, width: 192, keys: [1, 63, 65, 1500] },
    { heads: 2, width: 96, keys: [130] },
  ])('$heads heads in $width match the reference, alone as among other rows', async ({ heads, width, keys }) => {
    const random = createRandom(width);
    const memory = { maxKeys: 1500, width, heads };
    const network = (ops) => {
      const input = (name, width) => ops.input(name, { maxRows: 1500, width });
      ops.remember(memory, input('keysValues', 2 * width), input('keyBias', 1));
      return { y: ops.attendMemory(ops.input('queries', { maxRows: 7, width }), memory) };
    };
    const program = await backendWith({ ...BASELINE, attendMemory }).compile(network);
    const oracle = await createReferenceBackend().compile(network);

    for (const count of keys) {
      const queries = fromRows([...rowsOf(random.matrix(6, width, 2)), random.floats(width, -50, 50)]);
      const inputs = {
        queries,
        keysValues: inHalves(random.matrix(count, 2 * width, 2)),
        keyBias: random.matrix(count, 1, 3),
      };
      const { y } = await program.run({ inputs });
      expectClose(y, (await oracle.run({ inputs })).y, HALF_ROUNDING);
      const alone = await program.run({ inputs: { ...inputs, queries: fromRows([rowOf(queries, 5)]) } });
      expect(alone.y.data).toEqual(rowOf(y, 5));
      const pass = { rows: rowsWithKeyRanges(count), scored: 1, topK: 1 };
      const limited = { inputs: { ...inputs, queries: random.matrix(5, width, 2) }, pass };
      expectClose((await program.run(limited)).y, (await oracle.run(limited)).y, HALF_ROUNDING);
    }
  });
});

describe.each([
  {
    name: 'the first candidates',
    choices: DEFAULT_CHOICES,
    counts: { 1: 59, 4: 59, 20: 77 },
    denoising: { 1: 59, 4: 59, 20: 71 },
  },
  {
    name: 'separate quantization',
    choices: UNFUSED,
    counts: { 1: 77, 4: 77, 20: 77 },
    denoising: { 1: 71, 4: 71, 20: 71 },
  },
  {
    name: "a software adapter's choices",
    choices: BASELINE,
    counts: { 1: 77, 4: 77, 20: 95 },
    denoising: { 1: 71, 4: 71, 20: 83 },
  },
])('with $name', ({ choices, counts, denoising }) => {
  const random = createRandom(2);

  async function decoderOf(size, denoiser?) {
    const model = random.decoderModel(size);
    const state = createDecoderState(model, 2300);
    const backend = backendWith(choices);
    const remember = await backend.compile((ops) => rememberAudio(ops, model, state));
    await remember.run({ inputs: { features: random.matrix(70, size.width), keyBias: random.matrix(70, 1) } });
    const banned = new Uint8Array(size.vocabulary);
    return backend.compile((ops) => ({ best: ops.select(decode(ops, model, state, denoiser), banned) }));
  }

  test('a row gets the same bits in a pass of one, few or many rows', async () => {
    const program = await decoderOf({ width: 128, heads: 2, layers: 2, vocabulary: 301 });
    const tokens = range(70).map(() => random.below(301));
    const run = async (first, end, scored) =>
      (await program.run({ pass: causalPass(tokens.slice(first, end), { first, scored, topK: 8 }) })).best;

    const many = rowsOf(await run(0, 70, 20));
    expect(rowsOf(await run(63, 70, 7))).toEqual(many.slice(-7));
    for (const first of [50, 64, 69]) expect((await run(first, first + 1, 1)).data).toEqual(many[first - 50]);
  });

  // Counts depend on the layers, and on the widths only through which layers are square or as wide as a vocabulary.
  test.each(['plain', 'denoising'])(
    'a %s pass through six layers takes the expected dispatches, one submit and one readback, and creates nothing',
    async (kind) => {
      const size = { width: 64, heads: 1, layers: 6, vocabulary: 6200 };
      const program = await decoderOf(size, kind === 'plain' ? undefined : random.denoiser(size));
      const launch = vi.spyOn(GPUComputePassEncoder.prototype, 'dispatchWorkgroups').mockImplementation(() => {});
      onTestFinished(() => launch.mockRestore());
      await program.run({ pass: causalPass([0]) });
      for (const rows of [1, 4, 20]) {
        const calls = await countCalls(() => program.run({ pass: causalPass(range(rows)) }));
        expect(calls).toMatchObject({ submits: 1, readbacks: 1, buffers: 0, bindGroups: 0, pipelines: 0 });
        expect(calls.dispatches).toBe((kind === 'plain' ? counts : denoising)[rows]);
      }
    },
  );
});

// Here, because most of the variants are compiled by now.
test('tuning times every variant in a few readbacks, though each takes 100 ms', async () => {
  const { mapAsync } = GPUBuffer.prototype;
  const late = vi.spyOn(GPUBuffer.prototype, 'mapAsync').mockImplementation(async function (...range) {
    await mapAsync.apply(this, range);
    await new Promise((wake) => setTimeout(wake, 100));
  });
  onTestFinished(() => late.mockRestore());
  const timer = await Timer.start(gpu);
  expect(timer.roundTripMs).toBeGreaterThanOrEqual(100);

  const model = createRandom(1).decoderModel({ width: 64, heads: 1, layers: 1, vocabulary: 500 });
  const time = async (...works) => {
    late.mockClear();
    const times = await timer.time(...works);
    expect(late.mock.calls.length).toBeLessThanOrEqual(5);
    return times;
  };
  const choices = await tune(new VariantChecks(gpu, shapeOf(model)), { time }, tunedLayersOf(model), { dot: 'packed' });
  for (const [decision, candidates] of Object.entries(CANDIDATES)) expect(candidates).toContain(choices[decision]);
});
