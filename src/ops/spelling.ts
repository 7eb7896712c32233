// From a sketch's likeliest symbols straight to tokens. WebGPU does the same in wgsl/spell-draft.wgsl.
// The tokens are only a draft, so a collision in the table, or a text cut short, costs time and no word.
import type { Matrix } from './weights.ts';

/** How much of a sketch is read: more than a pass has rows for. */
export const SPELLED_FRAMES = 768;
export const LONGEST_TOKEN = 16;
export const TABLE_BITS = 17;

/** Tokens by a hash of their symbols. An entry has the hash's low 16 bits above its token, and 0 is none. */
export interface Speller {
  table: Uint32Array;
  /** The symbol of a space. */
  space: number;
}

const extend = (hash: number, symbol: number): number => Math.imul((hash ^ (hash >>> 15)) + symbol, 0x9e3779b1) >>> 0;
const placeOf = (hash: number): number => hash >>> (32 - TABLE_BITS);

/** `texts` are the tokens' own, the commonest first. `symbols` starts with the blank, as an empty string. */
export function createSpeller(texts: readonly string[], symbols: readonly string[]): Speller {
  const symbolOf = new Map(symbols.map((character, symbol) => [character, symbol]));
  const table = new Uint32Array(1 << TABLE_BITS);
  for (const [token, text] of texts.slice(0, 0xffff).entries()) {
    const own = Array.from(text, (character) => symbolOf.get(character) ?? 0);
    if (own.length === 0 || own.length > LONGEST_TOKEN || own.includes(0)) continue;
    const hash = own.reduce(extend, 0);
    table[placeOf(hash)] ||= (hash << 16) | (token + 1);
  }
  return { table, space: symbols.indexOf(' ') };
}

/** The likeliest symbol of each frame that `readCtc` kept, without blanks and repeats, and with single spaces before words. */
function likeliestText({ rows, width, data }: Matrix, space: number): number[] {
  const text = [space];
  for (let frame = 0, last = 0; frame < Math.min(rows, SPELLED_FRAMES); frame++) {
    const probabilities = data.subarray(frame * width + 1, (frame + 1) * width);
    const symbol = probabilities.indexOf(Math.max(...probabilities));
    if (symbol !== 0 && symbol !== last && (symbol !== space || text.at(-1) !== space)) text.push(symbol);
    last = symbol;
  }
  return text.at(-1) === space ? text.slice(0, -1) : text;
}

/** Up to `most` tokens, each the longest that fits. */
export function spell(frames: Matrix, { table, space }: Speller, most: number): number[] {
  const text = likeliestText(frames, space);
  const tokens: number[] = [];
  for (let start = 0; start < text.length && tokens.length < most; ) {
    let [hash, token, end] = [0, -1, start + 1];
    for (let at = start; at < Math.min(text.length, start + LONGEST_TOKEN); at++) {
      hash = extend(hash, text[at]);
      const entry = table[placeOf(hash)];
      if (entry !== 0 && entry >>> 16 === (hash & 0xffff)) [token, end] = [(entry & 0xffff) - 1, at + 1];
    }
    if (token >= 0) tokens.push(token);
    start = end;
  }
  return tokens;
}
