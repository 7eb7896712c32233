// A frame's side information, and its main data, which may begin in the frames before it.
import { BitReader } from '../bit-reader.ts';
import type { Frame } from '../frames.ts';
import { type BlockKind, LINES } from './bands.ts';

export const SHORT_BLOCK = 2;
const JOINT_STEREO = 1;
/** The furthest back that main data can begin, and more than the largest frame. */
const [MAX_REACH, MAX_FRAME] = [511, 1536];
/** Zeros after the main data, so that a field which begins in it can be read to its end. */
const SLACK = 64;
export const MAX_MAIN_DATA = MAX_REACH + MAX_FRAME + SLACK;

/** How 576 lines of one channel are coded. */
export interface Granule {
  /** Its place in the main data, in bits. */
  start: number;
  end: number;
  /** The lines that are coded in pairs. */
  pairedLines: number;
  globalGain: number;
  /** The standard's `scalefac_compress`. */
  factorCoding: number;
  /** A bit for each of four groups of scale factors that is kept from the granule before. */
  keptFactors: number;
  blockType: number;
  /** Its lowest subbands have the ordinary long window, whatever the block type. */
  isMixed: boolean;
  kind: BlockKind;
  tables: number[];
  windowGains: number[];
  /** The bands in the first of the three regions of pairs, and in the first two, where the block type does not fix them. */
  regions: number[] | undefined;
  preemphasis: boolean;
  /** Each unit of a scale factor, in quarters of a power of two. */
  factorStep: number;
  quadTable: number;
}

export interface CodedFrame {
  isMpeg1: boolean;
  midSide: boolean;
  intensity: boolean;
  /** By time, and then by channel. */
  granules: Granule[];
  mainData: Uint8Array;
}

function readGranule(bits: BitReader, isMpeg1: boolean, start: number, keptFactors: number): Granule | undefined {
  const end = start + bits.read(12);
  const pairedLines = 2 * bits.read(9);
  const globalGain = bits.read(8);
  const factorCoding = bits.read(isMpeg1 ? 4 : 9);
  const switches = bits.read(1) === 1;
  const blockType = switches ? bits.read(2) : 0;
  const isMixed = switches && bits.read(1) === 1;
  const tables = [bits.read(5), bits.read(5), switches ? 0 : bits.read(5)];
  const windowGains = switches ? [bits.read(3), bits.read(3), bits.read(3)] : [];
  const regions = switches ? undefined : [bits.read(4) + 1, bits.read(3) + 1];
  if (regions) regions[1] += regions[0];
  if (pairedLines > LINES || (switches && blockType === 0)) return undefined;
  return {
    start,
    end,
    pairedLines,
    globalGain,
    factorCoding,
    keptFactors: blockType === SHORT_BLOCK ? 0 : keptFactors,
    blockType,
    isMixed,
    kind: blockType !== SHORT_BLOCK ? 'long' : isMixed ? 'mixed' : 'short',
    tables,
    windowGains,
    regions,
    preemphasis: isMpeg1 && bits.read(1) === 1,
    factorStep: 2 << bits.read(1),
    quadTable: bits.read(1),
  };
}

/** Reads one stream's frames in order. */
export class FrameReader {
  readonly #reservoir = new Uint8Array(MAX_REACH + MAX_FRAME);
  #held = 0;

  /** Forgets the frames so far, after a loss. */
  reset(): void {
    this.#held = 0;
  }

  /** Gives nothing for a frame that is damaged. */
  read(data: Uint8Array, { numberOfChannels: channels, samples }: Frame): CodedFrame | undefined {
    const isMpeg1 = samples > LINES;
    const sideStart = data[1] & 1 ? 4 : 6;
    const sideEnd = sideStart + (isMpeg1 ? [17, 32] : [9, 17])[channels - 1];
    const before = Math.min(this.#held, MAX_REACH);
    this.#reservoir.copyWithin(0, this.#held - before, this.#held).set(data.subarray(sideEnd), before);
    this.#held = before + data.length - sideEnd;

    const bits = new BitReader(data);
    bits.position = 8 * sideStart;
    const reach = bits.read(isMpeg1 ? 9 : 8);
    bits.position += isMpeg1 ? 7 - 2 * channels : channels;
    const kept = isMpeg1 ? [bits.read(4), bits.read(4 * (channels - 1))] : [];
    const size = reach + data.length - sideEnd;
    const granules: Granule[] = [];
    for (let index = 0, start = 0; index < (channels * samples) / LINES; index++) {
      const granule = readGranule(bits, isMpeg1, start, kept[index - channels] ?? 0);
      if (!granule || granule.end > 8 * size) return undefined;
      granules.push(granule);
      start = granule.end;
    }

    const mainData = new Uint8Array(size + SLACK);
    if (reach <= before) mainData.set(this.#reservoir.subarray(before - reach, this.#held));
    // A stream that was cut out of another begins with frames whose data is gone. They are silent.
    else for (const granule of granules) granule.end = 0;
    const stereo = data[3] >> 6 === JOINT_STEREO ? data[3] >> 4 : 0;
    return { isMpeg1, midSide: (stereo & 2) > 0, intensity: (stereo & 1) > 0, granules, mainData };
  }
}
