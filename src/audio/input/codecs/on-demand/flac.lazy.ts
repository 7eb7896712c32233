// FLAC, after RFC 9639, for browsers that cannot decode it. Each packet is one frame.
import { viewOf } from '../../bytes.ts';
import { BitReader } from '../bit-reader.ts';
import type { Codec, Decoded, StreamDecoder } from '../types.ts';

const SYNC = 0x7ffc;
const SUBFRAME = { constant: 0, verbatim: 1, fixed: 8, linear: 32 };
/** Codes for two channels of which one is their difference. A lower code is the count of channels, less one. */
const STEREO = { leftSide: 8, sideRight: 9, midSide: 10 };
/** By their code in a frame's header. Code 0 leaves them to the stream's header. */
const DEPTHS = [0, 8, 12, 0, 16, 20, 24, 32];
const RATES = [0, 88_200, 176_400, 192_000, 8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000];
const FIXED_PREDICTORS = [[], [1], [2, -1], [3, -3, 1], [4, -6, 4, -1]];
/** Where the sample rate, the channels and the depth begin in a description, which is "fLaC" and STREAMINFO. */
const FORMAT_AT = 18;

const CRC_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? 0x8005 : 0);
  return crc;
});

function crcOf(bytes: Uint8Array): number {
  let crc = 0;
  for (const byte of bytes) crc = ((crc << 8) & 0xffff) ^ CRC_TABLE[(crc >> 8) ^ byte];
  return crc;
}

class FrameReader extends BitReader {
  /** Up to 33 bits, which the difference of two 32-bit channels needs. */
  signed(count: number): number {
    if (count > 32) return 2 * this.signed(count - 1) + this.read(1);
    return count === 0 ? 0 : (this.read(count) << (32 - count)) >> (32 - count);
  }

  /** The number of zeros before the next one. */
  unary(): number {
    const start = this.position;
    while (this.peek() === 0) this.position += 32;
    this.position += Math.clz32(this.peek()) + 1;
    return this.position - start - 1;
  }
}

/** Fills `samples` with prediction errors, from `order` on. */
function readResiduals(bits: FrameReader, samples: Float64Array, order: number): void {
  const parameterBits = 4 + bits.read(2);
  const size = samples.length / 2 ** bits.read(4);
  if (parameterBits > 5 || !Number.isInteger(size) || size < order) throw new Error('its partitions are not valid');
  for (let at = order, end = size; end <= samples.length; end += size) {
    const parameter = bits.read(parameterBits);
    if (parameter === 2 ** parameterBits - 1) {
      const width = bits.read(5);
      while (at < end) samples[at++] = bits.signed(width);
    }
    while (at < end) {
      const folded = (bits.unary() << parameter) | bits.read(parameter);
      samples[at++] = (folded >>> 1) ^ -(folded & 1);
    }
  }
}

/** A sum can need 53 bits, which a double still holds exactly. */
function addPredictions(samples: Float64Array, weights: number[], shift: number): void {
  const scale = 2 ** -shift;
  for (let at = weights.length; at < samples.length; at++) {
    let sum = 0;
    for (let lag = 0; lag < weights.length; lag++) sum += weights[lag] * samples[at - 1 - lag];
    samples[at] += Math.floor(sum * scale);
  }
}

function readSubframe(bits: FrameReader, length: number, depth: number): Float64Array {
  const type = bits.read(7);
  const wasted = bits.read(1) ? bits.unary() + 1 : 0;
  const width = depth - wasted;
  const samples = new Float64Array(length);
  const readPlainly = (count: number): void => {
    for (let at = 0; at < count; at++) samples[at] = bits.signed(width);
  };
  let weights = FIXED_PREDICTORS[type - SUBFRAME.fixed];
  if (width < 1) throw new Error('its samples have no bits');
  if (type === SUBFRAME.constant) samples.fill(bits.signed(width));
  else if (type === SUBFRAME.verbatim) readPlainly(length);
  else if (weights || type >> 5 === 1) {
    const order = weights?.length ?? type - SUBFRAME.linear + 1;
    readPlainly(order);
    const [precision, shift] = weights ? [0, 0] : [bits.read(4) + 1, bits.signed(5)];
    weights ??= Array.from({ length: order }, () => bits.signed(precision));
    readResiduals(bits, samples, order);
    addPredictions(samples, weights, shift);
  } else throw new Error('it has a subframe of no known kind');
  return wasted ? samples.map((sample) => sample * 2 ** wasted) : samples;
}

function toLeftAndRight([first, second]: Float64Array[], coding: number): void {
  for (let at = 0; at < first.length; at++) {
    if (coding === STEREO.leftSide) second[at] = first[at] - second[at];
    else if (coding === STEREO.sideRight) first[at] += second[at];
    else {
      // The middle was rounded down, by the lowest bit of the difference.
      first[at] += Math.ceil(second[at] / 2);
      second[at] = first[at] - second[at];
    }
  }
}

function lengthOf(code: number, bits: BitReader): number {
  if (code === 6 || code === 7) return bits.read(8 * (code - 5)) + 1;
  if (code === 1) return 192;
  return code < 6 ? 144 << code : 1 << code;
}

function rateOf(code: number, bits: BitReader): number | undefined {
  if (code === 12) return 1000 * bits.read(8);
  if (code === 13) return bits.read(16);
  return code === 14 ? 10 * bits.read(16) : RATES[code];
}

export function decoder({ description = new Uint8Array(), sampleRate: statedRate }: Codec): StreamDecoder {
  const format = description.length >= FORMAT_AT + 4 ? viewOf(description).getUint32(FORMAT_AT) : 0;

  function decode(frame: Uint8Array): Decoded {
    const bits = new FrameReader(frame);
    const [sync, , lengthCode, rateCode, coding, depthCode] = [15, 1, 4, 4, 4, 3, 1].map((size) => bits.read(size));
    if (sync !== SYNC || coding > STEREO.midSide) throw new Error('its header is not valid');
    // The frame's number is coded as UTF-8 is.
    bits.position += 8 * Math.max(1, Math.clz32(~bits.peek()));
    const length = lengthOf(lengthCode, bits);
    const sampleRate = rateOf(rateCode, bits) || format >>> 12 || statedRate;
    const depth = DEPTHS[depthCode] || ((format >> 4) & 31) + 1;
    // The header's own checksum tells nothing that the frame's does not.
    bits.position += 8;

    const isStereo = coding >= STEREO.leftSide;
    const side = coding === STEREO.sideRight ? 0 : 1;
    const channels = Array.from({ length: isStereo ? 2 : coding + 1 }, (_, channel) =>
      readSubframe(bits, length, isStereo && channel === side ? depth + 1 : depth),
    );
    const size = Math.ceil(bits.position / 8) + 2;
    if (size > frame.length || crcOf(frame.subarray(0, size)) !== 0) throw new Error('its checksum is wrong');
    if (isStereo) toLeftAndRight(channels, coding);
    const scale = 2 ** (1 - depth);
    const channelData = channels.map((samples) => new Float32Array(samples).map((sample) => sample * scale));
    // The order is WAV's: left, right, centre. Four channels have no centre.
    return { channelData, sampleRate, centre: channels.length > 2 && channels.length !== 4 ? 2 : undefined };
  }
  return { decode };
}
