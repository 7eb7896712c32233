import { BitReader } from '../bit-reader.ts';
import type { Codec } from '../types.ts';

export const AAC_RATES = [
  96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000, 7350,
];
const LOW_COMPLEXITY = 2;
/** HE-AAC and its second version, which are AAC-LC with more data between its elements. */
const HIGH_EFFICIENCY = [5, 29];

function readRate(bits: BitReader): number | undefined {
  const index = bits.read(4);
  return index === 15 ? bits.read(24) : AAC_RATES[index];
}

/** The sample rate of a track's AAC-LC, which in HE-AAC is its lower half. Other kinds of AAC give nothing. */
export function coreRateOf({ codec, description, sampleRate }: Codec): number | undefined {
  if (!codec.startsWith('mp4a.')) return undefined;
  // Without a description, each frame has an ADTS header.
  if (!description)
    return [LOW_COMPLEXITY, ...HIGH_EFFICIENCY].includes(Number(codec.slice(8))) ? sampleRate : undefined;
  const bits = new BitReader(Uint8Array.of(...description.subarray(0, 12), ...new Uint8Array(12)));
  let type = bits.read(5);
  const rate = readRate(bits);
  bits.read(4);
  if (HIGH_EFFICIENCY.includes(type)) {
    readRate(bits);
    type = bits.read(5);
  }
  const hasShortFrames = bits.read(1) === 1;
  return type === LOW_COMPLEXITY && !hasShortFrames ? rate : undefined;
}
