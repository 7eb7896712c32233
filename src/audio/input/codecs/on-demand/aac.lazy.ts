// AAC-LC, after ISO/IEC 14496-3, for browsers that cannot decode it. Of HE-AAC it gives the lower half of the spectrum.
import { AAC_RATES, coreRateOf } from '../aac-lc/config.ts';
import { FilterBank } from '../aac-lc/filter-bank.ts';
import { applyFilter } from '../aac-lc/noise-shaping.ts';
import { readPair, readSpectrum, type Spectrum } from '../aac-lc/spectrum.ts';
import { BitReader } from '../bit-reader.ts';
import type { Codec, Decoded, StreamDecoder } from '../types.ts';

const ELEMENT = { single: 0, pair: 1, coupling: 2, lowFrequency: 3, data: 4, program: 5, fill: 6, end: 7 };
const MAX_CHANNELS = 64;

function skipBytes(bits: BitReader, count: number, isAligned: boolean): void {
  bits.position = (isAligned ? (bits.position + 7) & ~7 : bits.position) + 8 * count;
}

/** The channels come in the order of their elements, whatever speakers this names for them. */
function skipProgram(bits: BitReader): void {
  bits.read(6);
  const [front, side, back, lowFrequency, data, coupling] = [4, 4, 4, 2, 3, 4].map((size) => bits.read(size));
  for (const size of [4, 4, 3]) if (bits.read(1)) bits.read(size);
  bits.position += 5 * (front + side + back + coupling) + 4 * (lowFrequency + data);
  skipBytes(bits, 0, true);
  skipBytes(bits, bits.read(8), true);
}

/** In surround sound, the centre is the first channel that is not one of a pair. */
function readBlock(
  bits: BitReader,
  sampleRate: number,
  random: () => number,
): { spectra: Spectrum[]; centre?: number } {
  const spectra: Spectrum[] = [];
  let centre: number | undefined;
  for (let element = bits.read(3); element !== ELEMENT.end; element = bits.read(3)) {
    const tag = bits.read(4);
    if (element === ELEMENT.coupling || spectra.length >= MAX_CHANNELS) throw new Error('it has too many channels');
    if (element === ELEMENT.single) centre ??= spectra.length;
    if (element === ELEMENT.pair) spectra.push(...readPair(bits, sampleRate, random));
    else if (element === ELEMENT.fill) skipBytes(bits, tag === 15 ? 14 + bits.read(8) : tag, false);
    else if (element === ELEMENT.program) skipProgram(bits);
    else if (element === ELEMENT.data) {
      const [isAligned, count] = [bits.read(1) === 1, bits.read(8)];
      skipBytes(bits, count === 255 ? count + bits.read(8) : count, isAligned);
    } else spectra.push(readSpectrum(bits, sampleRate, random));
  }
  return { spectra, centre: spectra.length > 2 ? centre : undefined };
}

export function decoder(codec: Codec): StreamDecoder {
  const statedRate = coreRateOf(codec) ?? codec.sampleRate;
  const banks: FilterBank[] = [];
  // Seeded, so that a file always gives the same samples.
  let seed = 1;
  const random = (): number => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) | 0;
    return seed;
  };

  function synthesize({ lines, filters, layout }: Spectrum, channel: number): Float32Array {
    for (const filter of filters) applyFilter(lines, filter);
    banks[channel] ??= new FilterBank();
    return banks[channel].synthesize(lines, layout);
  }

  function decode(packet: Uint8Array): Decoded {
    const bits = new BitReader(packet);
    const isAdts = packet[0] === 0xff && (packet[1] & 0xf6) === 0xf0;
    const sampleRate = isAdts ? (AAC_RATES[(packet[2] >> 2) & 15] ?? statedRate) : statedRate;
    const count = isAdts ? (packet[6] & 3) + 1 : 1;
    const checksumBytes = isAdts && (packet[1] & 1) === 0 ? 2 : 0;
    if (isAdts) skipBytes(bits, 7 + count * checksumBytes, true);
    const blocks = Array.from({ length: count }, () => {
      const { spectra, centre } = readBlock(bits, sampleRate, random);
      skipBytes(bits, checksumBytes, true);
      return { channels: spectra.map(synthesize), centre };
    });
    const [{ channels, centre }] = blocks;
    if (channels.length === 0) throw new Error('it has no channels');
    const joined = (channel: number): Float32Array =>
      Float32Array.from(blocks.flatMap((block) => [...block.channels[channel]]));
    return { channelData: count === 1 ? channels : channels.map((_, channel) => joined(channel)), sampleRate, centre };
  }
  return { decode };
}
