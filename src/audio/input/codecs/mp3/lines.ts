// From a granule's Huffman codes to its frequency lines, on the kernels in wasm/mp3.ts.
import type { AudioKernels } from '../../../kernels.ts';
import { type Layout, LINES } from './bands.ts';
import type { ScaleFactors } from './scale-factors.ts';
import { type Granule, MAX_MAIN_DATA } from './side-info.ts';
import { ESCAPE_BITS, PAIR_CODES, PREEMPHASIS, QUAD_CODES } from './tables.ts';

const LARGEST_VALUE = 15 + 2 ** 13 - 1;
/** The bits that index a code's first lookup table, and each further one, as in wasm/mp3.ts. */
const [FIRST_BITS, NEXT_BITS] = [8, 4];
/** The `globalGain` that leaves lines as they are. */
const UNIT_GAIN = 210;
const QUARTER_POWERS = Float32Array.from({ length: 512 }, (_, index) => 2 ** ((255 - UNIT_GAIN - index) / 4));

/** Builds the lookup tables. An entry holds a codeword's length and values or, if negative, the next table's offset. */
function lookupOf(code: string): Int16Array {
  const entries: number[] = Array(1 << FIRST_BITS).fill(0);
  // Each codeword is the next free one of its length, here from the top of 32 bits.
  let next = 0;
  for (const word of code.match(/\w+/g) ?? []) {
    const length = Number.parseInt(word[0], 36);
    let [table, used, width] = [0, 0, FIRST_BITS];
    const slot = (): number => table + ((next << used) >>> (32 - width));
    while (length > used + width) {
      entries[slot()] ||= (1 << NEXT_BITS) - entries.push(...Array(1 << NEXT_BITS).fill(0));
      [table, used, width] = [-entries[slot()], used + width, NEXT_BITS];
    }
    const entry = ((length - used) << 8) | Number.parseInt(word.slice(1), 16);
    entries.fill(entry, slot(), slot() + (1 << (used + width - length)));
    next += 2 ** (32 - length);
  }
  return Int16Array.from(entries);
}

/** Its tables and its buffer serve all of a worker's streams. */
export class LineDecoder {
  readonly #audio: AudioKernels;
  readonly #pairTables: number[];
  readonly #quadTables: number[];
  readonly #powers: number;
  readonly #mainData: number;

  constructor(audio: AudioKernels) {
    const { heap } = audio;
    const store = (code = ''): number => {
      const lookup = lookupOf(code);
      const address = heap.allocate(lookup.byteLength);
      new Int16Array(heap.memory.buffer, address).set(lookup);
      return address;
    };
    this.#audio = audio;
    // Tables 0, 4 and 14 have no codes: their lines are zeros.
    const tables = Array.from({ length: 16 }, (_, table) => store(PAIR_CODES[table]));
    this.#pairTables = [...tables, ...[16, 24].flatMap((table) => Array(8).fill(store(PAIR_CODES[table])))];
    this.#quadTables = QUAD_CODES.map(store);
    this.#powers = heap.copyOf(Float32Array.from({ length: LARGEST_VALUE + 1 }, (_, value) => value ** (4 / 3)));
    this.#mainData = heap.allocate(MAX_MAIN_DATA);
  }

  load(mainData: Uint8Array): void {
    this.#audio.heap.bytes.set(mainData, this.#mainData);
  }

  /** Writes at least the first `count` lines to the address `out`, from the codes that begin at the bit `from`. */
  decode(
    granule: Granule,
    from: number,
    { bands, regionEnd }: Layout,
    factors: ScaleFactors,
    count: number,
    out: number,
  ): void {
    const { kernels, heap } = this.#audio;
    const { end, regions, tables, pairedLines, windowGains } = granule;
    heap.floats.fill(0, out / 4, out / 4 + LINES);
    const ends = regions
      ? [bands[regions[0]].start, bands[regions[1]]?.start ?? LINES, LINES]
      : [regionEnd, LINES, LINES];
    let [bit, line] = [from, 0];
    for (let region = 0; region < 3; region++) {
      const to = Math.min(ends[region], pairedLines, count);
      const [lookup, escapeBits] = [
        this.#pairTables[tables[region]],
        tables[region] < 16 ? 0 : ESCAPE_BITS[tables[region] - 16],
      ];
      bit = kernels.mp3Pairs(this.#mainData, bit, end, lookup, escapeBits, this.#powers, out + 4 * line, out + 4 * to);
      line = to;
    }
    kernels.mp3Quads(this.#mainData, bit, end, this.#quadTables[granule.quadTable], out + 4 * line, out + 4 * count);

    for (let band = 0; band < bands.length && bands[band].start < count; band++) {
      const { start, end, window } = bands[band];
      const emphasis = window < 0 && factors.preemphasis ? PREEMPHASIS[band] : 0;
      const quarters =
        granule.factorStep * (factors.values[band] + emphasis) + (window < 0 ? 0 : 8 * windowGains[window]);
      kernels.mp3Scale(out + 4 * start, out + 4 * end, QUARTER_POWERS[255 - granule.globalGain + quarters]);
    }
  }
}
