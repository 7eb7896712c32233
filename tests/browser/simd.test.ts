import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createDecoderState, decode, rememberAudio } from '../../src/networks/whisper.ts';
import { backendOn, createSimdBackend } from '../../src/ops/simd/backend.ts';
import { Machine } from '../../src/ops/simd/machine.ts';
import { checkKnownAnswer } from '../../src/ops/simd/self-check.ts';
import { supportsRelaxedSimd } from '../../src/ops/simd/support.ts';
import { exercise, fillOperands } from '../../src/ops/simd/tuning.ts';
import { expectClose } from '../support/expect-close.ts';
import { causalPass, createRandom, range } from '../support/random-weights.ts';
import { matrixOf, referenceEncoderOps, rowOf } from '../support/reference-ops.ts';

async function start(threads, tile) {
  const machine = await Machine.start(threads, { tile });
  onTestFinished(() => machine.stop());
  return { machine, backend: backendOn(machine) };
}

const linearOf = (layer, options) => (ops) => ({
  y: ops.linear(ops.input('x', { maxRows: 200, width: layer.inputs }), layer, options),
});

/** Every output of a small decoder for 23 tokens, taken `rowsAPass` at a time. */
async function decodeTokens(backend, rowsAPass) {
  const random = createRandom(5);
  const model = random.decoderModel({ width: 192, heads: 3, layers: 2, vocabulary: 1001 });
  const state = createDecoderState(model, 32);
  const remember = await backend.compile((ops) => rememberAudio(ops, model, state));
  const decoder = await backend.compile((ops) => {
    const logits = decode(ops, model, state);
    return { logits, best: ops.select(logits, new Uint8Array(1001)) };
  });
  await remember.run({ inputs: { features: random.matrix(333, 192), keyBias: random.matrix(333, 1) } });
  const tokens = range(23).map(() => random.below(1001));
  const rows = [];
  for (let first = 0; first < tokens.length; first += rowsAPass) {
    const pass = causalPass(tokens.slice(first, first + rowsAPass), { first, topK: 3 });
    const { logits, best } = await decoder.run({ pass });
    rows.push(...pass.rows.map((_, row) => [...rowOf(logits, row), ...rowOf(best, row)]));
  }
  expect(rows.flat().every(Number.isFinite)).toBe(true);
  return rows;
}

test('the check at load passes, and refuses a wrong answer', async () => {
  expect(supportsRelaxedSimd()).toBe(true);
  await (await createSimdBackend({ threads: 2 })).dispose();
  const { machine, backend } = await start(1);
  const run = machine.run.bind(machine);
  machine.run = (name, tasks, values) => run(name, name === 'packWeights' ? tasks - 1 : tasks, values);
  await expect(checkKnownAnswer(backend)).rejects.toMatchObject({ code: 'backend-failed' });
});

/** Makes each of a machine's jobs take as long as `cost` says, by the clock. */
function fakeTimes(machine, cost) {
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  machine.run = (_name, _tasks, [rows]) => {
    now += cost(rows);
  };
}

test('a processor starts with its likeliest tile, and then takes the one whose best turn is quickest', async () => {
  const { machine } = await start(1);
  const { architecture } = await navigator.userAgentData.getHighEntropyValues(['architecture']);
  expect(machine.tile).toBe(architecture === 'arm' ? 'wide' : '16-bit');
  let calls = 0;
  // The 32-bit tile starts slowly, and then meets a busy spell.
  fakeTimes(machine, () => (machine.tile !== '32-bit' ? 2 : [9, 1, 7, 7, 7][Math.floor(calls++ / 12)]));
  for (let layer = 0; layer <= 64; layer++) machine.nextLayer('long');
  expect(machine.tile).toBe('32-bit');
});

test.each([
  ['equal cores', { short: [0, 0, 4, 3, 2], long: [0, 0, 4, 3, 2] }, { short: 4, long: 4 }],
  ['two efficiency cores', { short: [0, 0, 4, 5, 6], long: [0, 0, 4, 3.5, 3] }, { short: 2, long: 4 }],
  ['no clear difference', { short: [0, 0, 4, 4, 4.1], long: [0, 0, 4, 3, 4] }, { short: 4, long: 3 }],
])('with %s, timing chooses the threads for short jobs and for long ones', async (_, costs, expected) => {
  const { machine } = await start(4, '16-bit');
  fakeTimes(machine, (rows) => costs[rows < 32 ? 'short' : 'long'][machine.threads]);
  for (let layer = 0; layer <= 512; layer++) machine.nextLayer('long');
  const long = machine.threads;
  machine.nextLayer('short');
  expect({ short: machine.threads, long }).toEqual(expected);
});

test('the product that is timed does its multiplications', async () => {
  const { machine } = await start(1);
  const [scratch] = machine.scratches;
  fillOperands(machine);
  exercise(machine, 1);
  const [bias, result] = [0, 2 ** 18].map((offset) => machine.heap.floats[(scratch + offset) / 4]);
  expect(Number.isFinite(result)).toBe(true);
  expect([0, bias]).not.toContain(result);
});

test('a row gets the same bits whatever the rows beside it, the threads and the tile', async () => {
  const alone = await decodeTokens((await start(1)).backend, 1);
  for (const [threads, rowsAPass, tile] of [
    [1, 23],
    [2, 1],
    [2, 2],
    [2, 7],
    [5, 16],
    [2, 6, '32-bit'],
    [1, 5, '16-bit'],
    [2, 7, 'wide'],
    [1, 23, 'wide'],
  ]) {
    expect(await decodeTokens((await start(threads, tile)).backend, rowsAPass)).toEqual(alone);
  }
});

test('addresses above 2 GB work', async () => {
  const { machine, backend } = await start(2);
  machine.heap.allocate(2 ** 31);
  expect(await decodeTokens(backend, 5)).toEqual(await decodeTokens((await start(1)).backend, 5));
});

test('the helpers in use take tasks, also after they have slept, and no task is lost', async () => {
  const { machine, backend } = await start(3);
  const random = createRandom(7);
  const program = await backend.compile(linearOf(random.linear(700, 256)));
  const feeds = { inputs: { x: random.matrix(130, 256) } };
  const { y } = await program.run(feeds);
  // A layer's sums pass through its thread's scratch space.
  const scratches = machine.scratches.slice(1).map((at) => machine.heap.words.subarray(at / 4, (at + 2 ** 20) / 4));
  const hasWorked = () => scratches.map((scratch) => scratch.some(Boolean));
  async function runOn(threads, isEnough) {
    machine.threads = threads;
    await new Promise((resolve) => setTimeout(resolve, 50));
    for (const scratch of scratches) scratch.fill(0);
    for (let run = 0; run < 40 || (!isEnough() && run < 300); run++) {
      machine.heap.bytes.fill(0, machine.heap.workspace(0));
      const { data } = (await program.run(feeds)).y;
      expect(data.every((value, index) => value === y.data[index])).toBe(true);
    }
    return hasWorked();
  }
  expect(await runOn(2, () => hasWorked()[0])).toEqual([true, false]);
  expect(await runOn(3, () => hasWorked().every(Boolean))).toEqual([true, true]);
});

describe('an encoder that runs ahead', () => {
  /** Its tasks share rows, and the other program's kernel writes to the scratch space in which a thread keeps those. */
  async function compileBoth() {
    const { machine, backend } = await start(2);
    const random = createRandom(9);
    const layers = range(6).map(() => random.linear(512, 512));
    const encoder = await backend.compileEncoder((ops) => ({
      y: layers.reduce((x, layer) => ops.linear(x, layer), ops.input('x', { maxRows: 32, width: 512 })),
    }));
    const other = await backend.compile((ops) => ({
      y: ops.select(ops.input('x', { maxRows: 8, width: 4096 }), new Uint8Array(4096)),
    }));
    const otherFeeds = { inputs: { x: random.matrix(8, 4096) }, pass: causalPass(range(8), { topK: 3 }) };
    const feeds = range(3).map(() => ({ inputs: { x: random.matrix(32, 512) } }));
    return { machine, encoder, feeds, runOther: () => other.run(otherFeeds) };
  }
  const bitsOf = ({ y }) => y.data.join();

  test('changes no bit of its own results or of the programs beside it, in whatever order they are asked for', async () => {
    const { encoder, feeds, runOther } = await compileBoth();
    const expected = [];
    for (const own of feeds) expected.push(bitsOf(await encoder.run(own)));
    const ofOther = bitsOf(await runOther());
    for (let others = 0; others < 40; others++) {
      const [first, second] = [encoder.runAhead(feeds[0]), encoder.runAhead(feeds[1])];
      for (let run = 0; run < others; run++) expect(bitsOf(await runOther())).toBe(ofOther);
      const third = await encoder.run(feeds[2]);
      const results = [second(), first()].reverse();
      expect([...results, third].map((own, at) => bitsOf(own) === expected[at])).toEqual([true, true, true]);
    }
  });

  test('is done by the helper while other programs run', async () => {
    const { machine, encoder, feeds, runOther } = await compileBoth();
    const jobs = vi.spyOn(machine, 'runLast');
    encoder.runAhead(feeds[0]);
    expect(jobs).not.toHaveBeenCalled();
    await vi.waitUntil(() => runOther().then(() => jobs.mock.calls.length === 6), { timeout: 20_000, interval: 1 });
  });
});

test('a task that traps gives an error, not a hang, and the threads go on working', async () => {
  const { machine, backend } = await start(2);
  const outside = 2 ** 31;
  expect(() => machine.run('layerNorm', 64, [outside, 0, 64, 1, 16, 0, 0, 0, outside])).toThrow(/"layerNorm" stopped/);
  await checkKnownAnswer(backend);
});

test('GELU is within a millionth from −12 to 12', async () => {
  const { backend } = await start(1);
  const layer = { outputs: 1, inputs: 1, kernel: 1, weight: Float32Array.of(1), bias: Float32Array.of(0) };
  const network = (ops) => ({ y: ops.convolveGelu(ops.input('x', { maxRows: 2401, width: 1 }), layer, 1) });
  const feeds = { inputs: { x: matrixOf(2401, 1, (row) => row / 100 - 12) } };
  expectClose(
    (await (await backend.compileEncoder(network)).run(feeds)).y,
    network(referenceEncoderOps(feeds)).y,
    1e-6,
  );
});

test('a cache takes memory only for the slots that are written', async () => {
  const { machine, backend } = await start(1);
  const cache = { slots: 2304, width: 1024 };
  const program = await backend.compile((ops) => ({
    y: ops.attendCache(ops.input('qkv', { maxRows: 1, width: 1536 }), cache, 8),
  }));
  await program.run({ inputs: { qkv: matrixOf(1, 1536, () => 1) }, pass: causalPass([0]) });
  expect(machine.heap.bytes.length).toBeLessThan((cache.slots * cache.width * 4) / 2);
});

test('a model that cannot fit, and a slot outside the cache, give errors that say so', async () => {
  const { backend } = await start(1);
  const attend =
    (slots, maxRows = 1) =>
    (ops) => ({
      y: ops.attendCache(ops.input('qkv', { maxRows, width: 24 }), { slots, width: 16 }, 1),
    });
  await expect(backend.compile(attend(4, 2 ** 27))).rejects.toMatchObject({
    code: 'backend-failed',
    message: expect.stringMatching(/needs over \d+ MB.*smaller model/),
  });
  const feeds = { inputs: { qkv: matrixOf(1, 24, () => 1) }, pass: causalPass([0], { first: 4 }) };
  await expect((await backend.compile(attend(4))).run(feeds)).rejects.toThrow(/slot 4 of a cache with 4 slots/);
});
