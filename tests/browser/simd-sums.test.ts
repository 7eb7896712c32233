// The CPU kernels' byte products, against the same rounding done plainly and summed in doubles, which cannot overflow.
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { backendOn } from '../../src/ops/simd/backend.ts';
import { MAX_KEYS, TILES } from '../../src/ops/simd/kernels.ts';
import { Machine } from '../../src/ops/simd/machine.ts';
import { expectClose } from '../support/expect-close.ts';
import { createRandom, range } from '../support/random-weights.ts';
import { createReferenceBackend, matrixOf, rowOf, rowsOf } from '../support/reference-ops.ts';

const ROW = { largest: 127, length: 192 };
const COLUMN = { largest: 63, length: 170 };
const lengthOf = (values) => Math.hypot(...values);
const dot = (a, b) => a.reduce((sum, value, at) => sum + value * b[at], 0);

/** The values that a vector holds after rounding, as wasm/rounding.ts describes it, and the doubt left by ties. */
function rounded(vector, block, { largest, length }) {
  const cells = range(Math.ceil(vector.length / block)).flatMap((index) => {
    const values = [...vector.slice(index * block, (index + 1) * block)];
    const longestLane = Math.max(...[0, 2].map((lane) => lengthOf(values.filter((_, at) => (at & 2) === lane))));
    const room = length - Math.sqrt(values.length / 2) / 2;
    const step = Math.max(longestLane / room, Math.max(...values.map(Math.abs)) / largest, 1e-15);
    const isTie = (value) => Math.abs((Math.abs(value / step) % 1) - 0.5) < 1e-4;
    return values.map((value) => [Math.round(value / step) * step, isTie(value) ? step : 0]);
  });
  const values = cells.map(([value]) => value);
  return { values, sizes: values.map(Math.abs), doubts: cells.map(([, doubt]) => doubt) };
}

/** Values from −1 to 1, by their place, of the kinds that strain a sum. */
const pattern = fc.oneof(
  fc.constantFrom(
    () => 0,
    () => 1,
    () => -1,
    (at) => (at & 1 ? 1 : -1),
    (at) => (at & 2 ? 1 : -1),
    (at) => (at & 2 ? 0 : -1),
  ),
  fc.nat(15).map((huge) => (at) => (at === huge ? 1 : 1e-4)),
  // Some count of equal values makes rounding lengthen a lane the most.
  fc.nat(256).map((count) => (at) => Number(at % 256 < count)),
  fc.nat().map((seed) => (at) => Math.sin(seed + at * at)),
);
const patterns = fc.array(pattern, { minLength: 1, maxLength: 9 });
const size = fc.constantFrom(1, 1e-25, 1e-9, 3e4, 1e15);

const VARIANTS = [...TILES, 'plain'];
const backends = new Map();
beforeAll(async () => {
  for (const tile of TILES) backends.set(tile, backendOn(await Machine.start(1, { tile })));
  backends.set('plain', backendOn(await Machine.start(1, { build: 'plain' })));
});
afterAll(() => Promise.all([...backends.values()].map((backend) => backend.dispose())));

const runOn = async (backend, network, inputs) => (await (await backend.compile(network)).run({ inputs })).y;

describe.each(VARIANTS)('%s', (variant) => {
  test.each([
    { block: 128, maxRows: 9 },
    { block: 256, maxRows: 300 },
  ])('no sum of a linear layer overflows, in blocks of $block', ({ block, maxRows }) =>
    fc.assert(
      fc.asyncProperty(patterns, size, fc.constantFrom(16, 80, 256, 528), async (cells, scale, depth) => {
        // Each row meets a column like itself, which gives the largest sum that their lengths allow.
        const levels = matrixOf(cells.length, depth, (row, at) => Math.round(127 * cells[row](at)));
        const scales = new Float32Array(cells.length).fill(0.5);
        const layer = { outputs: cells.length, inputs: depth, values: Int8Array.from(levels.data), scales };
        const x = matrixOf(cells.length, depth, (row, at) => scale * cells[row](at));
        const network = (ops) => ({ y: ops.linear(ops.input('x', { maxRows, width: depth }), layer) });
        const y = await runOn(backends.get(variant), network, { x });

        const columns = rowsOf(levels).map((column) => rounded(column, block, COLUMN));
        for (const [row, values] of rowsOf(x).entries()) {
          const held = rounded(values, block, ROW);
          for (const [output, column] of columns.entries()) {
            const error = Math.abs(rowOf(y, row)[output] / 0.5 - dot(held.values, column.values));
            const doubt = dot(held.doubts, column.sizes) + dot(held.sizes, column.doubts);
            expect(error).toBeLessThanOrEqual(1.1 * doubt + 1e-5 * dot(held.sizes, column.sizes));
          }
        }
      }),
      { seed: 1, numRuns: 60 },
    ),
  );

  test('a lane that rounding lengthens, of any count of equal values, does not overflow', async () => {
    const x = matrixOf(256, 256, (row, at) => Number(at <= row));
    const layer = { outputs: 256, inputs: 256, values: Int8Array.from(x.data), scales: new Float32Array(256).fill(1) };
    const network = (ops) => ({ y: ops.linear(ops.input('x', { maxRows: 300, width: 256 }), layer) });
    const overlaps = matrixOf(256, 256, (row, column) => Math.min(row, column) + 1);
    expectClose(await runOn(backends.get(variant), network, { x }), overlaps, 0.07);
  });
});

describe('attention', () => {
  const attention = (width) => (ops) => {
    const memory = { maxKeys: MAX_KEYS, width, heads: 1 };
    const input = (name, columns) => ops.input(name, { maxRows: MAX_KEYS, width: columns });
    ops.remember(memory, input('keysValues', 2 * width), input('keyBias', 1));
    return { y: ops.attendMemory(input('queries', width), memory) };
  };
  const inputsOf = (keysValues, queries) => ({ keysValues, queries, keyBias: matrixOf(keysValues.rows, 1, () => 0) });

  test('no sum overflows: 16 bits give what 32 do, which is a mean of the values', async () => {
    const [width, programs] = [64, []];
    for (const backend of backends.values()) programs.push(await backend.compile(attention(width)));
    const keyCount = fc.constantFrom(1, 131, 1500, MAX_KEYS);
    await fc.assert(
      fc.asyncProperty(patterns, pattern, size, keyCount, async (cells, alongKeys, scale, keys) => {
        const keyOrValue = (key, at) => alongKeys(key) * (at < width ? scale * cells[0](at) : cells.at(-1)(at));
        const queries = matrixOf(cells.length, width, (row, at) => cells[row](at));
        const inputs = inputsOf(matrixOf(keys, 2 * width, keyOrValue), queries);
        const results = [];
        for (const program of programs) results.push((await program.run({ inputs })).y.data);
        for (const result of results.slice(1, TILES.length)) expect(result).toEqual(results[0]);
        for (const result of results) expect(Math.max(...result.map(Math.abs))).toBeLessThan(1.1);
      }),
      { seed: 2, numRuns: 60 },
    );
  });

  test.each([
    { size: 0.1, tolerance: 0.005 },
    { size: 2, tolerance: 0.01 },
    { size: 8, tolerance: 0.1 },
  ])('is within $tolerance of floats over a full window, with queries of size $size', async ({ size, tolerance }) => {
    const random = createRandom(8);
    // Keys and values far from zero lose nothing by it.
    const keysValues = matrixOf(1500, 128, (_, at) => random.between(-2, 2) + (at < 64 ? 30 : at % 2));
    const inputs = inputsOf(keysValues, random.matrix(19, 64, size));
    const expected = await runOn(createReferenceBackend(), attention(64), inputs);
    expectClose(await runOn(backends.get('16-bit'), attention(64), inputs), expected, tolerance);
  });
});
