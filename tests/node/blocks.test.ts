import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BLOCK, blockWords, levelsOf, packBlocks } from '../../src/ops/blocks.ts';

test.each([2, 3, 4, 5, 6, 7, 8])('any layer packed at %i bits unpacks to its levels, whole or by rows', (bits) => {
  const ends = (greatest) => fc.oneof(fc.constantFrom(0, greatest), fc.nat(greatest));
  const block = fc.record({
    code: ends(Math.min(16, 256 >> bits) - 1),
    indices: fc.array(ends(Math.min(254, 2 ** bits - 1)), { minLength: BLOCK, maxLength: BLOCK }),
  });
  const layers = fc
    .integer({ min: 1, max: 5 })
    .chain((across) =>
      fc.array(fc.array(block, { minLength: across, maxLength: across }), { minLength: 1, maxLength: 7 }),
    );
  const property = fc.property(layers, fc.nat(), (rows, pick) => {
    const blocks = rows.flat();
    const [outputs, inputs] = [rows.length, rows[0].length * BLOCK];
    const indices = Uint8Array.from(blocks.flatMap((own) => own.indices));
    const values = packBlocks(
      indices,
      Uint8Array.from(blocks, ({ code }) => code),
      bits,
    );
    const levels = blocks.flatMap(({ code, indices }) => {
      const step = (code + 1) * (bits < 4 ? 2 ** (4 - bits) : 1);
      return indices.map((index) => index * step - Math.floor(((2 ** bits - 1) * step) / 2));
    });
    const [layer, row] = [{ outputs, inputs, values }, pick % outputs];
    expect(Math.max(...levels.map(Math.abs))).toBeLessThanOrEqual(127);
    expect(values.words.length).toBe(blockWords(outputs, inputs, bits));
    expect([...levelsOf(layer)]).toEqual(levels);
    expect([...levelsOf(layer, row, 1)]).toEqual(levels.slice(row * inputs, (row + 1) * inputs));
  });
  fc.assert(property, { seed: bits, numRuns: 25 });
});
