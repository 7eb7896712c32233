// Checks every op of a back end against its plain reference.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { align, createDecoderState, decode, rememberAudio } from '../../src/networks/whisper.ts';
import { levelsOf } from '../../src/ops/blocks.ts';
import { BANNED, type Backend, MAX_PASS_ROWS, MAX_SCORED_ROWS, MAX_TOP_K } from '../../src/ops/ops.ts';
import { expectClose } from './expect-close.ts';
import { rowsWithKeyRanges } from './key-ranges.ts';
import { causalPass, createRandom, range } from './random-weights.ts';
import { createReferenceBackend, matrixOf, referenceEncoderOps, rowOf, rowsOf } from './reference-ops.ts';

/** Float arithmetic in another order. */
const FLOAT = 1e-4;
/** An activation that lies between two integers may round either way. */
const ROUNDED = 4e-3;
/** Such roundings, and those of 16-bit keys and values, through a whole network. */
const DEEP = 6e-2;

const input = (ops, name, width, maxRows = MAX_PASS_ROWS) => ops.input(name, { maxRows, width });
const passOf = (rows, rest) => ({
  rows: rows.map((row) => ({ token: 0, position: 0, slot: 0, visible: [0], filter: 0, probe: 0, ...row })),
  scored: 1,
  topK: 1,
  ...rest,
});

function expectAllClose(actual, expected, tolerance) {
  expect(Object.keys(actual).sort()).toEqual(Object.keys(expected).sort());
  for (const name of Object.keys(expected)) expectClose(actual[name], expected[name], tolerance, name);
}

/** Takes an entry of `BACKENDS` in backends.ts. */
export function testBackend({ name, create, linearTolerance, attentionTolerance = FLOAT }) {
  const [rounded, deep] = linearTolerance ? [linearTolerance, 3 * linearTolerance] : [ROUNDED, DEEP];
  const reference = createReferenceBackend();
  let backend: Backend;
  beforeAll(async () => {
    backend = await create();
  });
  afterAll(() => backend?.dispose());

  /** Compiles for both, and gives a function that runs both and compares them. */
  async function checked(network, tolerance = FLOAT, compile = 'compile') {
    const [program, oracle] = [await backend[compile](network), await reference.compile(network)];
    return async (feeds) => {
      const actual = await program.run(feeds);
      expectAllClose(actual, await oracle.run(feeds), tolerance);
      return actual;
    };
  }

  test.each([
    { outputs: 1, inputs: 16, rows: [1, 3] },
    { outputs: 67, inputs: 80, rows: [1, 2, 5, 9, 70, 1] },
    { outputs: 132, inputs: 1296, rows: [1, 17] },
    { outputs: 20, inputs: 5120, rows: [2] },
  ])('linear $inputs → $outputs, plain and with each fused step', async ({ outputs, inputs, rows }) => {
    const random = createRandom(outputs);
    const bare = random.linear(outputs, inputs, { bias: false, inputScales: false });
    const layer = random.linear(outputs, inputs);
    const norm = random.norm(inputs);
    const run = await checked((ops) => {
      const [x, residual] = [input(ops, 'x', inputs), input(ops, 'residual', outputs)];
      return {
        bare: ops.linear(x, bare),
        residual: ops.linear(x, layer, { residual }),
        all: ops.linear(x, layer, { norm, activation: 'gelu', residual }),
        tanh: ops.linear(x, layer, { norm, activation: 'tanh' }),
      };
    }, rounded);
    for (const count of rows) {
      await run({ inputs: { x: random.matrix(count, inputs, 3), residual: random.matrix(count, outputs) } });
    }
  });

  test.each([16, 128])('rankKeys gives the very same shortlist, ties included, at width %i', async (width) => {
    const random = createRandom(width);
    const run = await checked((ops) => ({ best: ops.rankKeys(input(ops, 'queries', width)) }), 0);
    for (const [rows, count, levels] of [
      [1, 1, 128],
      [17, 255, 128],
      [3, 4501, 2],
      [33, 700, 128],
    ]) {
      const keys = new Uint8Array(count * width).map(() => (levels === 2 ? 127 * random.below(2) : random.below(128)));
      await run({ inputs: { queries: random.matrix(rows, width, levels === 2 ? 1 : 150) }, keys });
    }
  });

  test('linear scales each row by itself, and survives zero, constant, huge and offset rows', async () => {
    const random = createRandom(1);
    const [layer, norm] = [random.linear(24, 48), random.norm(48)];
    const cells = [() => 0, () => 2, () => random.between(-1e4, 1e4), () => random.between(99, 101), () => 1e-30];
    const run = await checked((ops) => {
      const x = input(ops, 'x', 48);
      return { gelu: ops.linear(x, layer, { activation: 'gelu' }), normed: ops.linear(x, layer, { norm }) };
    }, 2 * rounded);
    await run({ inputs: { x: matrixOf(cells.length, 48, (row) => cells[row]()) } });
  });

  test('linear takes integers at the ends of their range', async () => {
    const values = Int8Array.from({ length: 3 * 512 }, (_, index) => [127, -127, index % 2 ? 127 : -127][index >> 9]);
    const layer = { outputs: 3, inputs: 512, values, scales: Float32Array.of(1, 1, 1) };
    const run = await checked((ops) => ({ y: ops.linear(input(ops, 'x', 512), layer) }), linearTolerance ?? 1e-6);
    await run({ inputs: { x: matrixOf(3, 512, (row, column) => values[row * 512 + column]) } });
  });

  test.each(range(7, 2))(
    'linear, adaptedLinear and embed read blocks of %i bits as their INT8 levels',
    async (bits) => {
      const random = createRandom(bits);
      const [packed, norm, lowRank, positions] = [
        random.blocks(36, 96, bits),
        random.norm(96),
        random.lowRank(36, 96, 4),
        random.matrix(1, 96),
      ];
      const network = (layer) => (ops) => {
        const x = ops.embed(layer, positions);
        return { x, y: ops.linear(x, layer, { norm }), adapted: ops.adaptedLinear(x, layer, norm, lowRank) };
      };
      const [fromBlocks, fromLevels] = [
        await backend.compile(network(packed)),
        await backend.compile(network({ ...packed, values: levelsOf(packed) })),
      ];
      for (const tokens of [[35], range(21)]) {
        const feeds = { pass: passOf(tokens.map((token) => ({ token }))) };
        expect(await fromBlocks.run(feeds)).toEqual(await fromLevels.run(feeds));
      }
    },
  );

  test('embed and scoredRows', async () => {
    const random = createRandom(2);
    const [table, positions] = [random.linear(301, 48, { bias: false }), random.matrix(448, 48)];
    const run = await checked((ops) => {
      const x = ops.embed(table, positions);
      return { x, scored: ops.scoredRows(x) };
    });
    await run({ pass: passOf([{ token: 300, position: 447 }]) });
    for (const scored of [1, 7, MAX_SCORED_ROWS]) {
      const rows = range(MAX_PASS_ROWS).map(() => ({ token: random.below(301), position: random.below(448) }));
      await run({ pass: passOf(rows, { scored }) });
    }
  });

  test.each([
    { heads: 3, width: 48 },
    { heads: 2, width: 128 },
  ])('attendCache with $heads heads in $width: prompts, steps, branches and rolling back', async ({ heads, width }) => {
    const random = createRandom(width);
    const cache = { slots: 2300, width: 2 * width };
    const run = await checked((ops) => ({ y: ops.attendCache(input(ops, 'qkv', 3 * width), cache, heads) }));
    // In 64ths, which every back end's cache holds exactly.
    const matrix = (rows, size) => matrixOf(rows, 3 * width, () => (size * (random.below(129) - 64)) / 64);
    const step = (rows, size = 2) => run({ inputs: { qkv: matrix(rows.length, size) }, pass: passOf(rows) });

    await step([{ slot: 0, visible: [0] }]);
    await step(range(140, 1).map((slot) => ({ slot, visible: range(slot + 1) })));
    await step([{ slot: 141, visible: range(142) }], 30);
    await step([
      { slot: 2299, visible: [0, 1, 2, 2299] },
      { slot: 1000, visible: [0, 77, 1000, 1001] },
      { slot: 1001, visible: [1000, 1001, 2299] },
    ]);
    await step([{ slot: 2, visible: [0, 1, 2] }]);
    await step([{ slot: 3, visible: [2, 3, 1000] }]);
  });

  test.each([
    { heads: 3, width: 48, keys: [1, 131, 5] },
    { heads: 2, width: 128, keys: [1500, 257] },
  ])('memory with $heads heads in $width: remember, attend, and recorded logits', async ({ heads, width, keys }) => {
    const random = createRandom(width + 1);
    const memory = { maxKeys: 1500, width, heads };
    const record = { slots: 2300, width };
    const remember = await checked((ops) => {
      ops.remember(memory, input(ops, 'keysValues', 2 * width, 1500), input(ops, 'keyBias', 1, 1500));
      return {};
    });
    const attention = (network) => checked(network, attentionTolerance);
    const attend = await attention((ops) => ({ y: ops.attendMemory(input(ops, 'queries', width), memory, record) }));
    const unrecorded = await attention((ops) => ({ y: ops.attendMemory(input(ops, 'queries', width), memory) }));
    const logits = await attention((ops) => ({
      first: ops.memoryLogits(record, memory, 0),
      last: ops.memoryLogits(record, memory, heads - 1),
    }));
    const at = (slots) => passOf(slots.map((slot) => ({ slot, visible: [slot] })));

    for (const count of keys) {
      await remember({
        inputs: { keysValues: random.matrix(count, 2 * width, 2), keyBias: random.matrix(count, 1, 3) },
      });
      await attend({ inputs: { queries: random.matrix(1, width, 40) }, pass: at([2299]) });
      await attend({ inputs: { queries: random.matrix(5, width, 2) }, pass: at([4, 3, 2, 1, 0]) });
      await unrecorded({ inputs: { queries: random.matrix(2, width, 2) }, pass: at([0, 1]) });
      await logits({ aligned: [0, 2299, 3] });
      await unrecorded({ inputs: { queries: random.matrix(5, width, 2) }, pass: passOf(rowsWithKeyRanges(count)) });
    }
  });

  test.each([37, 4099, 51865])('select among %i tokens: filters, ties, and probes', async (vocabulary) => {
    const random = createRandom(vocabulary);
    // Filter 0 bans nothing, 1 about half, and 7 all but the last three tokens.
    const banned = Uint8Array.from(range(vocabulary), (token) => 2 * random.below(2) + (token < vocabulary - 3) * 128);
    const network = (ops) => ({ best: ops.select(input(ops, 'logits', vocabulary, MAX_SCORED_ROWS), banned) });
    const [program, oracle] = [await backend.compile(network), await reference.compile(network)];
    const rows = [{ filter: 1 }, { filter: 0, probe: vocabulary - 1 }, { filter: 1, probe: 5 }, { filter: 7 }];

    for (const [scored, topK, cell] of [
      [1, 1, () => random.between(-20, 20)],
      [3, 5, () => random.between(-300, -200)],
      [3, MAX_TOP_K, () => random.below(9)],
    ]) {
      const feeds = { inputs: { logits: matrixOf(scored, vocabulary, cell) }, pass: passOf(rows, { scored, topK }) };
      const [{ best }, { best: expected }] = [await program.run(feeds), await oracle.run(feeds)];
      const part = (matrix, from, to) =>
        matrixOf(scored, to - from, (row, column) => rowOf(matrix, row)[from + column]);
      expect(best.width).toBe(2 * topK + 1);
      expect(rowsOf(part(best, 0, topK))).toEqual(rowsOf(part(expected, 0, topK)));
      expectClose(part(best, topK, best.width), part(expected, topK, best.width), FLOAT);
      expect(best.data.at(-1)).toBe(Math.fround(BANNED));
    }
  });

  describe('adapters', () => {
    test('Swish, and layerNorm with and without a weighted residual', async () => {
      const random = createRandom(5);
      const [layer, norm] = [random.linear(20, 48), random.norm(20)];
      const run = await checked((ops) => {
        const [y, residual] = [ops.linear(input(ops, 'x', 48), layer, { activation: 'swish' }), input(ops, 'r', 20)];
        return { y, plain: ops.layerNorm(residual, norm), deep: ops.layerNorm(y, norm, { residual, weight: 1.7 }) };
      }, rounded);
      await run({ inputs: { x: random.matrix(37, 48, 3), r: random.matrix(37, 20) } });
      await run({ inputs: { x: random.matrix(1, 48, 500), r: matrixOf(1, 20, () => 2) } });
    });

    // On WebGPU the sketcher's ops are in integers: see integer-sketcher.test.ts.
    const inFloats = test.skipIf(name === 'webgpu');

    inFloats('joinRows and readCtc, on the first rows of a longer input', async () => {
      const random = createRandom(6);
      const network = (ops) => {
        const joined = ops.joinRows(input(ops, 'x', 67), 2);
        return { joined, halves: ops.readCtc(joined, 2), whole: ops.readCtc(joined, 1) };
      };
      const run = await checked(network, 1e-5, 'compileSketcher');
      const mostlyBlank = matrixOf(90, 67, (_, symbol) => random.between(-5, 5) + (symbol ? 0 : 30 * random.below(2)));
      await run({ inputs: { x: { ...mostlyBlank, rows: 71 } } });
      await run({ inputs: { x: matrixOf(2, 67, () => random.between(-900, -600)) } });
    });

    inFloats.each([
      { heads: 3, width: 24, reach: 2, seed: 49, rows: [1, 2, 11, 20, 21, 65, 750] },
      { heads: 2, width: 96, reach: 32, seed: 0, rows: [131] },
    ])('attendSparse with $heads heads in $width', async ({ heads, width, reach, seed, rows }) => {
      const random = createRandom(width);
      const sparse = {
        heads,
        seed,
        positions: random.matrix(2 * reach + 1, width),
        positionBias: random.floats(width),
      };
      const network = (ops) => ({ y: ops.attendSparse(input(ops, 'qkv', 3 * width, 750), sparse) });
      const run = await checked(network, FLOAT, 'compileSketcher');
      for (const count of rows) await run({ inputs: { qkv: random.matrix(count, 3 * width, 2) } });
      await run({ inputs: { qkv: random.matrix(40, 3 * width, 9) } });
      // Queries of zeros all tie.
      await run({
        inputs: { qkv: matrixOf(70, 3 * width, (_, column) => (column < width ? 0 : random.between(-1, 1))) },
      });
    });

    test.each([
      { taps: 9, channels: 68 },
      { taps: 1, channels: 4 },
    ])('convolveGated with $taps taps over $channels channels', async ({ taps, channels }) => {
      const random = createRandom(taps);
      const layer = { weight: random.matrix(taps, channels), bias: random.floats(channels) };
      const run = await checked((ops) => ({ y: ops.convolveGated(input(ops, 'x', 2 * channels), layer) }));
      for (const rows of [70, 1, 3, 33]) await run({ inputs: { x: random.matrix(rows, 2 * channels, 4) } });
      await run({ inputs: { x: random.matrix(5, 2 * channels, 300) } });
    });

    test('embed with kinds, and adaptedLinear', async () => {
      const random = createRandom(7);
      const [table, positions, kinds] = [random.linear(9, 80), random.matrix(1, 80), random.matrix(3, 80)];
      const [layer, norm, lowRank] = [random.linear(132, 80), random.norm(80), random.lowRank(132, 80, 35)];
      const run = await checked((ops) => {
        const x = ops.embed(table, positions, kinds);
        return { x, kindless: ops.embed(table, positions), y: ops.adaptedLinear(x, layer, norm, lowRank) };
      }, rounded);
      for (const rows of [[3], [undefined], [0, 1, 0, 2, 3, 0, 1], range(41).map(() => random.below(4))]) {
        await run({ pass: passOf(rows.map((kind) => ({ token: random.below(9), kind }))) });
      }
      await expect(run({ pass: passOf([{ kind: 4 }]) })).rejects.toMatchObject({ code: 'internal' });
    });

    test('a denoiser compiled later shares the state, and leaves the bits of plain rows alone', async () => {
      const random = createRandom(8);
      const size = { width: 64, heads: 1, layers: 2, vocabulary: 203 };
      const [model, denoiser] = [random.decoderModel(size), random.denoiser(size)];
      const state = createDecoderState(model, 64);
      const remember = await checked((ops) => rememberAudio(ops, model, state));
      const plain = await checked((ops) => ({ logits: decode(ops, model, state) }), deep);
      await remember({ inputs: { features: random.matrix(30, 64), keyBias: random.matrix(30, 1) } });
      await plain({ pass: causalPass([5, 6, 7]) });

      const adapted = await checked((ops) => ({ logits: decode(ops, model, state, denoiser) }), deep);
      for (const count of [2, 14]) {
        const causal = causalPass(range(count, 8), { first: 3 }).rows;
        const canvas = causalPass(range(5, 30), { first: 40 }).rows.map((row, index) => ({
          ...row,
          kind: 1 + (index % 3),
          visible: [0, 1, 2, 3, ...range(5, 40)],
        }));
        const pass = { rows: [...causal, ...canvas], scored: count + 5, topK: 1 };
        const [actual, expected] = [rowsOf((await adapted({ pass })).logits), rowsOf((await plain({ pass })).logits)];
        expect(actual.slice(0, count)).toEqual(expected.slice(0, count));
        expect(actual[count]).not.toEqual(expected[count]);
      }
    });
  });

  test('a whole decoder matches, and gives a row the same logits alone as among others', async () => {
    const random = createRandom(3);
    const model = random.decoderModel({ width: 128, heads: 2, layers: 2, vocabulary: 203 });
    const state = createDecoderState(model, 64);
    const remember = await checked((ops) => rememberAudio(ops, model, state));
    const run = await checked((ops) => ({ logits: decode(ops, model, state) }), deep);
    const aligned = await checked((ops) => align(ops, model, state), deep);
    const tokens = range(11).map(() => random.below(203));

    await remember({ inputs: { features: random.matrix(150, 128), keyBias: random.matrix(150, 1) } });
    const together = await run({ pass: causalPass(tokens, { scored: 4 }) });
    await aligned({ aligned: range(tokens.length) });
    for (const [row, first] of range(4, 7).entries()) {
      const alone = await run({ pass: causalPass([tokens[first]], { first }) });
      expectClose(alone.logits, { rows: 1, width: 203, data: rowOf(together.logits, row) }, FLOAT);
    }
  });
}

/** Takes an entry of `ENCODERS` in backends.ts. */
export function testEncoder({ run, linearTolerance = FLOAT, attentionTolerance = FLOAT }) {
  const random = createRandom(4);
  const check = async (network, inputs, tolerance = FLOAT) =>
    expectAllClose(await run(network, { inputs }), network(referenceEncoderOps({ inputs })), tolerance);

  test.each([1, 2])('convolveGelu with stride %i', async (stride) => {
    const layer = {
      outputs: 48,
      inputs: 80,
      kernel: 3,
      weight: random.floats(11520, -0.1, 0.1),
      bias: random.floats(48),
    };
    const network = (ops) => ({ features: ops.convolveGelu(input(ops, 'x', 80), layer, stride) });
    for (const rows of [2, 38]) await check(network, { x: random.matrix(rows, 80) });
  });

  test.each([1, 2])('a large convolveGelu with stride %i', async (stride) => {
    const weight = random.floats(20 * 192 * 3, -0.1, 0.1);
    const layer = { outputs: 20, inputs: 192, kernel: 3, weight, bias: random.floats(20) };
    const network = (ops) => ({ features: ops.convolveGelu(input(ops, 'x', 192), layer, stride) });
    for (const rows of [2, 38]) await check(network, { x: random.matrix(rows, 192) }, 2 * linearTolerance);
  });

  test('addPositions, layerNorm and linear', async () => {
    const [positions, norm, layer] = [random.matrix(50, 64), random.norm(64), random.linear(48, 64)];
    const normed = (ops) => ops.layerNorm(ops.addPositions(input(ops, 'x', 64, 50), positions), norm);
    const inputs = { x: random.matrix(37, 64) };
    await check((ops) => ({ features: normed(ops) }), inputs);
    await check(
      (ops) => ({ features: ops.linear(normed(ops), layer, { activation: 'gelu' }) }),
      inputs,
      Math.max(DEEP, linearTolerance),
    );
  });

  test('attend without a tail', async () => {
    await check(
      (ops) => ({ features: ops.attend(input(ops, 'qkv', 384), 2) }),
      { qkv: random.matrix(67, 384, 2) },
      attentionTolerance,
    );
  });

  test.each([0, 3, 9])('attend and appendTail with %i rows of the tail', async (used) => {
    const [keysValues, output] = [random.matrix(9, 256, 2), random.matrix(9, 128)];
    const network = (ops) => {
      const keyBias = input(ops, 'keyBias', 1);
      const x = ops.attend(input(ops, 'qkv', 384), 2, { table: keysValues, keyBias });
      return { features: ops.appendTail(x, { table: output, keyBias }) };
    };
    await check(
      network,
      { qkv: random.matrix(21, 384, 2), keyBias: random.matrix(21 + used, 1, 2) },
      attentionTolerance,
    );
  });
}
