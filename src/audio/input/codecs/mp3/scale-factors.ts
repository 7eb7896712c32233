// Scale factors come in four groups of bands, each with its own number of bits.
import type { BitReader } from '../bit-reader.ts';
import type { BlockKind } from './bands.ts';
import type { Granule } from './side-info.ts';

/** The bands in each group. */
type Groups = Record<BlockKind, number[]>;

const MPEG1_GROUPS: Groups = { long: [6, 5, 5, 5], short: [9, 9, 6, 12], mixed: [8, 9, 6, 12] };
const MPEG1_LOW_BITS = [0, 0, 0, 0, 3, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4];
const MPEG1_HIGH_BITS = [0, 1, 2, 3, 0, 1, 2, 3, 1, 2, 3, 1, 2, 3, 2, 3];

/** In MPEG-2, each range of `factorCoding` has its groups, and their bits are its digits in these bases. */
interface Scheme extends Groups {
  from: number;
  bases: number[];
}

const PREEMPHASIS_FROM = 500;
const MPEG2_SCHEMES: Scheme[] = [
  { from: 0, bases: [5, 5, 4, 4], long: [6, 5, 5, 5], short: [9, 9, 9, 9], mixed: [6, 9, 9, 9] },
  { from: 400, bases: [5, 5, 4, 1], long: [6, 5, 7, 3], short: [9, 9, 12, 6], mixed: [6, 9, 12, 6] },
  { from: PREEMPHASIS_FROM, bases: [4, 3, 1, 1], long: [11, 10, 0, 0], short: [18, 18, 0, 0], mixed: [15, 18, 0, 0] },
];
const MPEG2_POSITION_SCHEMES: Scheme[] = [
  { from: 0, bases: [5, 6, 6, 1], long: [7, 7, 7, 0], short: [12, 12, 12, 0], mixed: [6, 15, 12, 0] },
  { from: 180, bases: [4, 4, 4, 1], long: [6, 6, 6, 3], short: [12, 9, 9, 6], mixed: [6, 12, 9, 6] },
  { from: 244, bases: [4, 3, 1, 1], long: [8, 8, 5, 0], short: [15, 12, 9, 0], mixed: [6, 18, 9, 0] },
];

/** A short block has the most bands. */
const MAX_BANDS = 39;

/** One channel's scale factors. In the right channel of intensity stereo, the upper ones are positions. */
export class ScaleFactors {
  readonly values = new Uint8Array(MAX_BANDS);
  /** The bits that each was coded in. */
  readonly widths = new Uint8Array(MAX_BANDS);
  preemphasis = false;

  read(bits: BitReader, granule: Granule, isMpeg1: boolean, hasPositions: boolean): void {
    const { factorCoding, kind } = granule;
    if (isMpeg1) {
      const [low, high] = [MPEG1_LOW_BITS[factorCoding], MPEG1_HIGH_BITS[factorCoding]];
      this.preemphasis = granule.preemphasis;
      this.#readGroups(bits, MPEG1_GROUPS[kind], [low, low, high, high], granule.keptFactors);
      return;
    }
    const coding = hasPositions ? factorCoding >> 1 : factorCoding;
    const schemes = hasPositions ? MPEG2_POSITION_SCHEMES : MPEG2_SCHEMES;
    const scheme = schemes[schemes.findLastIndex(({ from }) => from <= coding)];
    const widths = [0, 0, 0, 0];
    for (let group = 3, rest = coding - scheme.from; group >= 0; group--) {
      widths[group] = rest % scheme.bases[group];
      rest = Math.floor(rest / scheme.bases[group]);
    }
    this.preemphasis = coding >= PREEMPHASIS_FROM;
    this.#readGroups(bits, scheme[kind], widths, 0);
  }

  #readGroups(bits: BitReader, counts: number[], widths: number[], kept: number): void {
    let band = 0;
    for (let group = 0; group < 4; group++) {
      for (const end = band + counts[group]; band < end; band++) {
        if (!(kept & (8 >> group))) this.values[band] = bits.read(widths[group]);
        this.widths[band] = widths[group];
      }
    }
    // The top band has none.
    for (; band < MAX_BANDS; band++) this.values[band] = 0;
  }
}
