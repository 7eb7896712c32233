import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BLOCK, blockWords, levelsOf, packBlocks } from '../../src/ops/blocks.ts';

const ends = (greatest) => fc.oneof(fc.constantFrom(0, greatest), fc.nat(greatest));
const blockOf = (bits) =>
  fc.record({
    bits: fc.constant(bits),
    code: ends(Math.min(16, 256 >> bits) - 1),
    indices: fc.array(ends(Math.min(254, 2 ** bits - 1)), { minLength: BLOCK, maxLength: BLOCK }),
  });

test.each([2, 3, 4, 5, 6, 7, 8])('any layer packed at %i bits unpacks to its levels, whole or by rows', (bits) => {
  const shapes = fc.tuple(fc.integer({ min: 1, max: 7 }), fc.integer({ min: 1, max: 5 }), fc.nat());
  const layers = shapes.chain(([outputs, across, pick]) => {
    const fineBlocks = pick % (outputs * across + 1);
    const widths = Array.from({ length: outputs * across }, (_, at) =>
      at < fineBlocks ? Math.min(8, bits + 2) : bits,
    );
    return fc.tuple(fc.constant({ outputs, inputs: across * BLOCK, fineBlocks }), fc.tuple(...widths.map(blockOf)));
  });
  const property = fc.property(layers, fc.nat(), ([{ outputs, inputs, fineBlocks }, blocks], pick) => {
    const indices = Uint8Array.from(blocks.flatMap((own) => own.indices));
    const codes = Uint8Array.from(blocks, ({ code }) => code);
    const values = packBlocks(indices, codes, { bits, fineBlocks });
    const levels = blocks.flatMap((own) => {
      const step = (own.code + 1) * (own.bits < 4 ? 2 ** (4 - own.bits) : 1);
      return own.indices.map((index) => index * step - Math.floor(((2 ** own.bits - 1) * step) / 2));
    });
    const [layer, row] = [{ outputs, inputs, values }, pick % outputs];
    const words = blocks.reduce((sum, own) => sum + own.bits, Math.ceil(blocks.length / 8));
    expect(Math.max(...levels.map(Math.abs))).toBeLessThanOrEqual(127);
    expect([values.words.length, blockWords(outputs, inputs, values)]).toEqual([words, words]);
    expect([...levelsOf(layer)]).toEqual(levels);
    expect([...levelsOf(layer, row, 1)]).toEqual(levels.slice(row * inputs, (row + 1) * inputs));
  });
  fc.assert(property, { seed: bits, numRuns: 25 });
});
