import type { BitReader } from '../bit-reader.ts';
import { CODEBOOKS } from './tables.ts';

/** The codewords of one length: the first as a 32-bit number, the one after the last, and the place of its index. */
interface Run {
  length: number;
  start: number;
  end: number;
  first: number;
}

function parse(list: string): { runs: Run[]; indices: number[] } {
  const words = list.split(/\s+/);
  const runs: Run[] = [];
  let start = 0;
  for (const [first, word] of words.entries()) {
    const length = Number.parseInt(word[0], 36);
    if (runs.at(-1)?.length !== length) runs.push({ length, start, end: start, first });
    start += 2 ** (32 - length);
    runs[runs.length - 1].end = start;
  }
  return { runs, indices: words.map((word) => Number.parseInt(word.slice(1), 36)) };
}

const BOOKS = CODEBOOKS.map(parse);

/** Reads a codeword, and gives its index in the codebook. */
export function readIndex(bits: BitReader, book: number): number {
  const { runs, indices } = BOOKS[book];
  const next = bits.peek() >>> 0;
  let at = 0;
  while (next >= runs[at].end) at++;
  const { length, start, first } = runs[at];
  bits.position += length;
  return indices[first + ((next - start) >>> (32 - length))];
}
