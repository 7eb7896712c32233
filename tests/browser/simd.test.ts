import { expect, onTestFinished, test, vi } from 'vitest';
import { createDecoderState, decode, rememberAudio } from '../../src/networks/whisper.ts';
import { backendOn, createSimdBackend } from '../../src/ops/simd/backend.ts';
import { Machine } from '../../src/ops/simd/machine.ts';
import { checkKnownAnswer } from '../../src/ops/simd/self-check.ts';
import { exercise, quickest } from '../../src/ops/simd/sums.ts';
import { supportsRelaxedSimd } from '../../src/ops/simd/support.ts';
import { expectClose } from '../support/expect-close.ts';
import { causalPass, createRandom, range } from '../support/random-weights.ts';
import { matrixOf, referenceEncoderOps, rowOf } from '../support/reference-ops.ts';

async function start(threads, sums) {
  const machine = await Machine.start(threads, { sums });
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

test('timing chooses by the best turn of each, not by a slow start or a busy spell', () => {
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const turns = { steady: [2, 2, 2], quick: [9, 1, 7] };
  const run = (choice) => {
    now += turns[choice].shift();
  };
  expect(quickest(['steady', 'quick'], run, 3)).toBe('quick');
});

test('the product that is timed does its multiplications', async () => {
  const { kernels, heap } = (await start(1)).machine;
  const scratch = heap.workspace(2 ** 20);
  exercise(kernels, heap.bytes, scratch, 1);
  const [bias, result] = [heap.floats[scratch / 4], heap.floats[(scratch + 2 ** 18) / 4]];
  expect(Number.isFinite(result)).toBe(true);
  expect(result).not.toBe(bias);
});

test('a row gets the same bits whatever the rows beside it, the threads and the sums', async () => {
  const alone = await decodeTokens((await start(1)).backend, 1);
  for (const [threads, rowsAPass, sums] of [
    [1, 23],
    [2, 1],
    [2, 2],
    [2, 7],
    [5, 16],
    [2, 6, 32],
    [1, 5, 16],
  ]) {
    expect(await decodeTokens((await start(threads, sums)).backend, rowsAPass)).toEqual(alone);
  }
});

test('addresses above 2 GB work', async () => {
  const { machine, backend } = await start(2);
  machine.heap.allocate(2 ** 31);
  expect(await decodeTokens(backend, 5)).toEqual(await decodeTokens((await start(1)).backend, 5));
});

test('helpers take tasks, also after they have slept, and no task is lost', async () => {
  const { machine, backend } = await start(3);
  const random = createRandom(7);
  const program = await backend.compile(linearOf(random.linear(700, 256)));
  const feeds = { inputs: { x: random.matrix(130, 256) } };
  const { y } = await program.run(feeds);
  // A layer's sums pass through its thread's scratch space, and the heap begins with those of all threads.
  const helpersScratch = machine.heap.words.subarray((2 ** 16 + 2 ** 20) / 4, (2 ** 16 + 3 * 2 ** 20) / 4);
  await new Promise((resolve) => setTimeout(resolve, 50));
  helpersScratch.fill(0);
  for (let run = 0; run < 100; run++) {
    machine.heap.bytes.fill(0, machine.heap.workspace(0));
    const { data } = (await program.run(feeds)).y;
    expect(data.every((value, index) => value === y.data[index])).toBe(true);
  }
  expect(helpersScratch.some(Boolean)).toBe(true);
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

test('a model that cannot fit, and a slot outside the cache, give errors that say so', async () => {
  const { backend } = await start(1);
  const attend = (slots) => (ops) => ({
    y: ops.attendCache(ops.input('qkv', { maxRows: 1, width: 24 }), { slots, width: 16 }, 1),
  });
  await expect(backend.compile(attend(2 ** 27))).rejects.toMatchObject({
    code: 'backend-failed',
    message: expect.stringMatching(/needs over \d+ MB.*smaller model/),
  });
  const feeds = { inputs: { qkv: matrixOf(1, 24, () => 1) }, pass: causalPass([0], { first: 4 }) };
  await expect((await backend.compile(attend(4))).run(feeds)).rejects.toThrow(/slot 4 of a cache with 4 slots/);
});
