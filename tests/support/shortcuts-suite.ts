// The encoder's shortcuts at awkward shapes, for any place where the CPU kernels run.
import { expect, test } from 'vitest';
import { createRandom, range } from './random-weights.ts';
import { matrixOf } from './reference-ops.ts';

const input = (ops, name, width) => ops.input(name, { maxRows: 1500, width });

export const BANDS = [{ side: 0, pool: 32 }, null, { side: 16, pool: 2 }, { side: 48, pool: 8 }, { side: 5, pool: 4 }];
export const attention = (bands, headWidth, table) => (ops) => {
  const tail = table && { table, keyBias: input(ops, 'keyBias', 1) };
  return { y: ops.attend(input(ops, 'qkv', 3 * bands.length * headWidth), bands.length, tail, bands) };
};

export const merging = (width, limits) => (ops) =>
  limits.reduce(({ x, keyBias }, limit) => ops.mergeAlike(x, keyBias, limit), {
    x: input(ops, 'x', width),
    keyBias: input(ops, 'keyBias', 1),
  });

/** Each row plus the mean of its pair. */
const pairing = (width, limit) => (ops) => {
  const x = input(ops, 'x', width);
  const { x: means, pairOf } = ops.pairAlike(x, limit);
  return { means, y: ops.addPaired(x, means, pairOf) };
};

/** Rows that drift, by steps of any size, and the biases of those and of a tail. */
export function drifting(rows, width, tail) {
  const random = createRandom(rows);
  const steps = range(rows).map(() => random.between(0.1, 0.7));
  const last = random.floats(width);
  const x = matrixOf(rows, width, (row, at) => {
    last[at] = Math.sqrt(1 - steps[row] ** 2) * last[at] + steps[row] * random.between(-1, 1);
    return last[at] + 1;
  });
  return { x, keyBias: matrixOf(rows + tail, 1, (row) => (row < rows ? 0 : random.between(0, 4))) };
}

/** `check` runs a network with its shortcuts, compares it with the reference, and gives its results. */
export function testShortcuts(check) {
  test.each([
    { rows: 1, tail: 0, headWidth: 8 },
    { rows: 33, tail: 9, headWidth: 24 },
    { rows: 47, tail: 112, headWidth: 64 },
    { rows: 301, tail: 0, headWidth: 16 },
  ])('bands over $rows rows and $tail of the tail, with heads $headWidth wide', async ({ rows, tail, headWidth }) => {
    const random = createRandom(rows);
    const width = BANDS.length * headWidth;
    // The queries share an offset, so that the keys of a pool weigh differently.
    const qkv = matrixOf(rows, 3 * width, (_, at) => random.between(-2, 2) + (at < width ? 1 : 0));
    const table = tail ? random.matrix(tail + 3, 2 * width, 2) : undefined;
    await check(attention(BANDS, headWidth, table), { qkv, keyBias: random.matrix(rows + tail, 1) }, 0.08);
  });

  test.each([
    { rows: 2, width: 8, tail: 0, limits: [2] },
    { rows: 67, width: 52, tail: 5, limits: [0.05, 0.15] },
    { rows: 1499, width: 24, tail: 1, limits: [0.03, 0.08, 0.2] },
  ])('merging $rows rows, by the limits $limits', async ({ rows, width, tail, limits }) => {
    const { x } = await check(merging(width, limits), drifting(rows, width, tail), 1e-5);
    expect(x.rows).toBeLessThan(0.8 * rows);
  });

  test.each([
    { rows: 1, width: 8, limit: 2, left: [1, 1] },
    { rows: 3, width: 8, limit: 2, left: [2, 2] },
    { rows: 67, width: 52, limit: 0.08, left: [38, 60] },
    { rows: 1499, width: 24, limit: 0.15, left: [800, 1200] },
  ])('pairing $rows rows, by the limit $limit', async ({ rows, width, limit, left: [fewest, most] }) => {
    const { means } = await check(pairing(width, limit), { x: drifting(rows, width, 0).x }, 1e-5);
    expect(means.rows).toBeGreaterThanOrEqual(fewest);
    expect(means.rows).toBeLessThanOrEqual(most);
  });

  test('equal rows merge in threes, and blank ones and a lone one stay', async () => {
    const sizesOf = async (x) => {
      const inputs = { x, keyBias: matrixOf(x.rows, 1, () => 0) };
      return [...(await check(merging(8, [0.1]), inputs, 1e-5)).keyBias.data].map((bias) => Math.round(Math.exp(bias)));
    };
    expect(await sizesOf(matrixOf(7, 8, (_, at) => at))).toEqual([3, 3, 1]);
    expect(await sizesOf(matrixOf(2, 8, () => 0))).toEqual([1, 1]);
    expect(await sizesOf(matrixOf(1, 8, (_, at) => at))).toEqual([1]);
  });
}
