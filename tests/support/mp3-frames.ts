// Writes MP3 frames of random content, with the features that no encoder at hand uses.

import { frameAt } from '../../src/audio/input/codecs/frames.ts';
import { ESCAPE_BITS, PAIR_CODES, QUAD_CODES } from '../../src/audio/input/codecs/mp3/tables.ts';
import { pick } from './fuzz/mutate.ts';

export const MP3_RATES = [44_100, 48_000, 32_000, 22_050, 24_000, 16_000, 11_025, 12_000, 8000];

const binary = (value, width) => (width ? value.toString(2).padStart(width, '0') : '');

function codewordsOf(code) {
  let next = 0;
  return code.match(/\w+/g).map((word) => {
    const length = Number.parseInt(word[0], 36);
    const bits = binary(next * 2 ** length, length);
    next += 2 ** -length;
    return { bits, values: Number.parseInt(word.slice(1), 16) };
  });
}

const PAIRS = Object.fromEntries(Object.entries(PAIR_CODES).map(([table, code]) => [table, codewordsOf(code)]));
const QUADS = QUAD_CODES.map(codewordsOf);
/** Long, start, short, stop: the order in which windows fit together. */
const BLOCK_TYPES = [0, 0, 1, 2, 2, 3];
/** Some values of `scalefac_compress`, with the bits of each group and its bands in long, short and mixed blocks. */
// biome-ignore format: a table
const CODINGS = {
  mpeg1: [
    [15, [4, 4, 3, 3], [6, 5, 5, 5], [9, 9, 6, 12], [8, 9, 6, 12]],
    [9, [2, 2, 2, 2], [6, 5, 5, 5], [9, 9, 6, 12], [8, 9, 6, 12]],
  ],
  mpeg2: [
    [286, [3, 2, 3, 2], [6, 5, 5, 5], [9, 9, 9, 9], [6, 9, 9, 9]],
    [454, [2, 3, 2, 0], [6, 5, 7, 3], [9, 9, 12, 6], [6, 9, 12, 6]],
    [511, [3, 2], [11, 10], [18, 18], [15, 18]],
  ],
  positions: [
    [2 * 122 + 1, [3, 2, 2], [7, 7, 7], [12, 12, 12], [6, 15, 12]],
    [2 * 226, [2, 3, 2, 0], [6, 6, 6, 3], [12, 9, 9, 6], [6, 12, 9, 6]],
    [2 * 255 + 1, [3, 2, 0], [8, 8, 5], [15, 12, 9], [6, 18, 9]],
  ],
};

/** A granule's side information and its main data, as strings of bits. */
function granule(random, { isMpeg1, blockType, mixed, table, pairs, quads, gain, hasPositions, kept }) {
  const bits = (width) => binary(random(2 ** width), width);
  const [coding, widths, ...groups] = pick(random, CODINGS[isMpeg1 ? 'mpeg1' : hasPositions ? 'positions' : 'mpeg2']);
  let main = '';
  for (const [group, count] of groups[blockType !== 2 ? 0 : mixed ? 2 : 1].entries()) {
    // Decoders disagree on what the highest positions mean in MPEG-2.
    const values = hasPositions ? Math.min(8, 2 ** widths[group] - (isMpeg1 ? 0 : 1)) : 2 ** Math.min(2, widths[group]);
    if (kept[group] !== '1')
      for (let band = 0; band < count; band++) main += binary(random(values || 1), widths[group]);
  }
  for (let pair = 0; pair < pairs; pair++) {
    const word = pick(random, PAIRS[table < 16 ? table : table & 24]);
    main += word.bits;
    for (const value of [word.values >> 4, word.values & 15])
      main += (value === 15 ? bits(ESCAPE_BITS[table - 16] ?? 0) : '') + bits(value ? 1 : 0);
  }
  const quadTable = random(2);
  for (let quad = 0; quad < quads; quad++) {
    const word = pick(random, QUADS[quadTable]);
    main += word.bits + bits(word.values.toString(2).replaceAll('0', '').length);
  }
  const tables = binary(table, 5);
  const block = blockType
    ? `1${binary(blockType, 2)}${Number(mixed && blockType === 2)}${tables.repeat(2)}${`00${bits(1)}`}00${bits(1)}00${bits(1)}`
    : `0${tables.repeat(3)}${bits(7)}`;
  const flags = (isMpeg1 ? bits(1) : '') + bits(1) + quadTable;
  const sizes = binary(main.length, 12) + binary(pairs, 9);
  return { side: sizes + binary(gain, 8) + binary(coding, isMpeg1 ? 4 : 9) + block + flags, main };
}

/**
 * Frames at the highest bit rate. Each granule has `pairs` of lines from one `table`, and then `quads`. `stereo` is the
 * header's mode extension: 1 for intensity stereo, 2 for mid and side.
 */
export function mp3Frames(random, options) {
  const { rate = 44_100, channels = 2, stereo = 0, mixed = false, checksum = false, frames = 12 } = options;
  const { table = 1, pairs = 0, quads = 144, gain = 180 } = options;
  const index = MP3_RATES.indexOf(rate);
  const isMpeg1 = index < 3;
  const mode = channels === 1 ? '1100' : `01${binary(stereo, 2)}`;
  const version = ['11', '10', '00'][Math.floor(index / 3)];
  const header = `${'1'.repeat(11)}${version}01${Number(!checksum)}1110${binary(index % 3, 2)}00${mode}0000`;
  const bytesOf = (bits, size) =>
    Uint8Array.from({ length: size }, (_, at) => Number.parseInt(bits.slice(8 * at, 8 * at + 8).padEnd(8, '0'), 2));
  const { size } = frameAt(bytesOf(header, 8));
  const perFrame = isMpeg1 ? 2 : 1;

  return Array.from({ length: frames }, (_, frame) => {
    const typeAt = (time) => BLOCK_TYPES[(frame * perFrame + time) % BLOCK_TYPES.length];
    const kept = isMpeg1 ? binary(typeAt(0) === 2 || typeAt(1) === 2 ? 0 : random(16), 4) : '';
    const granules = Array.from({ length: perFrame * channels }, (_, at) => {
      const hasPositions = (stereo & 1) === 1 && at % 2 === 1;
      const blockType = typeAt(Math.floor(at / channels));
      const content = { table, pairs, quads: hasPositions ? 10 + random(40) : quads, gain };
      return granule(random, { isMpeg1, blockType, mixed, ...content, hasPositions, kept: at < channels ? '' : kept });
    });
    const lead = '0'.repeat((checksum ? 16 : 0) + (isMpeg1 ? 16 - 2 * channels : 8 + channels)) + kept.repeat(channels);
    const bits = [header, lead, ...granules.map(({ side }) => side), ...granules.map(({ main }) => main)].join('');
    if (bits.length > 8 * size) throw new Error('The content does not fit in a frame.');
    return bytesOf(bits, size);
  });
}
