import { describe, expect, onTestFinished, test } from 'vitest';
import { createDecoderState, decode, rememberAudio } from '../../src/networks/whisper.ts';
import { backendOn, createSimdBackend, supportsRelaxedSimd } from '../../src/ops/simd/backend.ts';
import { chooseDot } from '../../src/ops/simd/dot.ts';
import { MAX_KEYS } from '../../src/ops/simd/kernels.ts';
import { Machine } from '../../src/ops/simd/machine.ts';
import { checkKnownAnswer } from '../../src/ops/simd/self-check.ts';
import { expectClose } from '../support/expect-close.ts';
import { causalPass, createRandom, range } from '../support/random-weights.ts';
import { createReferenceBackend, matrixOf, referenceEncoderOps, rowOf } from '../support/reference-ops.ts';

async function start(threads, dot) {
  const machine = await Machine.start(threads, dot);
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

describe('byte products', () => {
  const saturate = (sum) => Math.max(-32768, Math.min(32767, sum));
  const processor = (read, addPair) => (weights, activations) => {
    const pair = (at) => addPair(weights[at] * read(activations[at]) + weights[at + 1] * read(activations[at + 1]));
    return range(4).map((lane) => pair(4 * lane) + pair(4 * lane + 2));
  };

  test.each([
    ['signed', 'reads activations as signed', processor(Number, Number)],
    ['unsigned', 'reads them as unsigned', processor((byte) => byte & 255, Number)],
    ['widened', 'saturates pairs', processor((byte) => byte & 255, saturate)],
    [
      'widened',
      'wraps pairs',
      processor(
        (byte) => byte & 255,
        (sum) => (sum << 16) >> 16,
      ),
    ],
  ])('are %s on a processor that %s', (dot, _, relaxedDot) => {
    expect(chooseDot(relaxedDot)).toBe(dot);
  });

  test('the signed path is exact on activations that every processor reads alike', async () => {
    const { backend } = await start(1, 'signed');
    const random = createRandom(6);
    const network = linearOf(random.linear(45, 80, { inputScales: false }));
    const feeds = { inputs: { x: matrixOf(7, 80, (_, column) => (column ? random.below(128) : 127)) } };
    const expected = await (await createReferenceBackend().compile(network)).run(feeds);
    expectClose((await (await backend.compile(network)).run(feeds)).y, expected.y, 1e-6);
  });

  test('the check at load passes the right path and refuses a wrong one', async () => {
    expect(supportsRelaxedSimd()).toBe(true);
    await (await createSimdBackend({ threads: 2 })).dispose();
    const { machine } = await start(1);
    const { backend } = await start(1, machine.dot === 'signed' ? 'unsigned' : 'signed');
    await expect(checkKnownAnswer(backend)).rejects.toMatchObject({ code: 'backend-failed' });
  });
});

test('a row gets the same bits whatever the rows beside it, the threads and the byte product', async () => {
  const alone = await decodeTokens((await start(1)).backend, 1);
  for (const [threads, rowsAPass, dot] of [
    [1, 23],
    [2, 1],
    [2, 2],
    [2, 7],
    [5, 16],
    [2, 6, 'widened'],
  ]) {
    expect(await decodeTokens((await start(threads, dot)).backend, rowsAPass)).toEqual(alone);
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
  expect(() => machine.run('layerNorm', 64, [outside, 0, 16, 0, 0, 0, outside])).toThrow(/"layerNorm" stopped/);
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

describe('16-bit attention', () => {
  async function expectLikeFloats(keysValues, queries, tolerance) {
    const memory = { maxKeys: MAX_KEYS, width: queries.width, heads: 1 };
    const network = (ops) => {
      const input = (name, width) => ops.input(name, { maxRows: MAX_KEYS, width });
      ops.remember(memory, input('keysValues', keysValues.width), input('keyBias', 1));
      return { y: ops.attendMemory(input('queries', queries.width), memory) };
    };
    const inputs = { keysValues, queries, keyBias: matrixOf(keysValues.rows, 1, () => 0) };
    const run = async (backend) => (await (await backend.compile(network)).run({ inputs })).y;
    expectClose(await run((await start(2)).backend), await run(createReferenceBackend()), tolerance);
  }

  test.each([0.1, 2, 8])('is within 0.1%% of floats over a full window, with queries of size %d', (size) => {
    const random = createRandom(8);
    return expectLikeFloats(random.matrix(1500, 128, 2), random.matrix(19, 64, size), 1e-3);
  });

  test.each([
    ['equal', () => 3],
    ['zero', () => 0],
    ['one large', (row, column) => (row === 9 && column % 8 === 0 ? -500 : 0)],
  ])('does not overflow on the most keys, with %s elements', (_, cell) =>
    expectLikeFloats(matrixOf(MAX_KEYS, 16, cell), matrixOf(17, 8, cell), 1e-3),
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
