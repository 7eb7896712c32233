// INT8 levels stored in 2 to 8 bits. docs/pack-format.md has the layout, and wgsl/lib/weights-blocks.wgsl reads it too.
import type { Blocks, Linear, Widths } from './weights.ts';

/** Weights in a block. A word holds one bit of each. */
export const BLOCK = 32;
export const [MIN_BITS, MAX_BITS] = [2, 8];
const FINER_BY = 2;
const CODES_A_WORD = 8;
const LOW_BITS = 0x01010101;

/** The bits of each index in a block. */
export const widthAt = (block: number, { bits, fineBlocks }: Widths): number =>
  block < fineBlocks ? Math.min(MAX_BITS, bits + FINER_BY) : bits;

const planesBefore = (block: number, widths: Widths): number =>
  block * widths.bits + Math.min(block, widths.fineBlocks) * (widthAt(0, widths) - widths.bits);

/** The words that a layer takes: every block's planes, and then every block's code. */
export function blockWords(outputs: number, inputs: number, widths: Widths): number {
  const blocks = (outputs * inputs) / BLOCK;
  return planesBefore(blocks, widths) + Math.ceil(blocks / CODES_A_WORD);
}

/** Packs an index for each weight, and for each block a code, which gives its step. */
export function packBlocks(indices: Uint8Array, codes: Uint8Array, widths: Widths): Blocks {
  const words = new Uint32Array(blockWords(codes.length, BLOCK, widths));
  const fours = new Uint32Array(new Uint8Array(indices).buffer);
  const firstCode = planesBefore(codes.length, widths);
  for (let block = 0, at = 0; block < codes.length; block++) {
    for (let plane = 0; plane < widthAt(block, widths); plane++) {
      let word = 0;
      for (let four = 0; four < 8; four++) word |= ((fours[8 * block + four] >>> plane) & LOW_BITS) << four;
      words[at++] = word;
    }
    words[firstCode + Math.floor(block / CODES_A_WORD)] |= codes[block] << (4 * (block % CODES_A_WORD));
  }
  return { ...widths, words };
}

/** The INT8 levels of `count` of a layer's rows. They may be a view of its own. */
export function levelsOf({ outputs, inputs, values }: Linear, first = 0, count = outputs): Int8Array {
  if (values instanceof Int8Array) return values.subarray(first * inputs, (first + count) * inputs);
  const { words } = values;
  const firstCode = planesBefore((outputs * inputs) / BLOCK, values);
  const fours = new Uint32Array((count * inputs) / 4);
  for (let at = 0, block = (first * inputs) / BLOCK; at < fours.length; block++) {
    const bits = widthAt(block, values);
    const planes = planesBefore(block, values);
    const code = (words[firstCode + (block >> 3)] >>> (4 * (block & 7))) & 15;
    const step = (code + 1) * Math.max(1, 16 >> bits);
    // Four levels at once: each byte is index × step + 128 − centre, which stays under 256, and then loses its 128.
    const raise = Math.imul(128 - ((((1 << bits) - 1) * step) >> 1), LOW_BITS);
    for (let four = 0; four < 8; four++) {
      let indices = 0;
      for (let plane = 0; plane < bits; plane++) indices |= ((words[planes + plane] >>> four) & LOW_BITS) << plane;
      fours[at++] = (Math.imul(indices, step) + raise) ^ 0x80808080;
    }
  }
  return new Int8Array(fours.buffer);
}
