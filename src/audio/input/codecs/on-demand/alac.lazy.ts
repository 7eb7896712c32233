// Apple Lossless. The packages that decode it are either under the GPL or limited to 16 bits.
import { BitReader } from '../bit-reader.ts';
import type { Decoded, StreamDecoder } from '../types.ts';

const ELEMENT = { single: 0, pair: 1, lowFrequency: 3, data: 4, fill: 6, end: 7 };
const MAX_FRAME_LENGTH = 65_536;
/** A Rice prefix of this length is followed by the plain value. */
const ESCAPE_PREFIX = 9;
/** The order that stands for a plain running sum. */
const FIRST_DIFFERENCE = 31;

interface Config {
  frameLength: number;
  bitDepth: number;
  historyGain: number;
  initialHistory: number;
  maxRiceBits: number;
  channelCount: number;
  sampleRate: number;
}

class RiceReader extends BitReader {
  /** A Rice code whose divisor is 2^k - 1. */
  rice(k: number, plainBits: number): number {
    const prefix = Math.min(Math.clz32(~this.peek()), ESCAPE_PREFIX);
    this.position += Math.min(prefix + 1, ESCAPE_PREFIX);
    if (prefix === ESCAPE_PREFIX) return this.read(plainBits);
    const remainder = this.read(k);
    // A remainder of zero is one bit shorter than the others.
    if (remainder < 2) this.position--;
    return prefix * ((1 << k) - 1) + Math.max(0, remainder - 1);
  }
}

const signed = (value: number, bits: number): number => (value << (32 - bits)) >> (32 - bits);

/** Fills `samples` with prediction errors. The Rice parameter follows their recent size. */
function readResiduals(bits: RiceReader, samples: Int32Array, width: number, gain: number, config: Config): void {
  let history = config.initialHistory;
  let afterZeros = 0;
  for (let i = 0; i < samples.length; i++) {
    const k = Math.min(31 - Math.clz32((history >>> 9) + 3), config.maxRiceBits);
    const code = bits.rice(k, width) + afterZeros;
    afterZeros = 0;
    samples[i] = (code >>> 1) ^ -(code & 1);
    history = code > 0xffff ? 0xffff : history + code * gain - ((history * gain) >>> 9);
    if (history < 128 && i + 1 < samples.length) {
      const zeros = bits.rice(Math.min(Math.clz32(history) - 24 + ((history + 16) >> 6), config.maxRiceBits), 16);
      i += zeros;
      afterZeros = zeros < 0xffff ? 1 : 0;
      history = 0;
    }
  }
}

/** Turns errors into samples in place, with a linear predictor that adapts by the sign of each error. */
function predict(samples: Int32Array, width: number, order: number, weights: Int16Array, shift: number): void {
  if (order === 0) return;
  const warmUp = order === FIRST_DIFFERENCE ? samples.length : Math.min(samples.length, order + 1);
  for (let i = 1; i < warmUp; i++) samples[i] = signed(samples[i - 1] + samples[i], width);
  for (let i = warmUp; i < samples.length; i++) {
    const base = samples[i - order - 1];
    let sum = (1 << shift) >> 1;
    for (let j = 0; j < order; j++) sum = (sum + Math.imul(weights[j], samples[i - 1 - j] - base)) | 0;
    let error = samples[i];
    const direction = Math.sign(error);
    samples[i] = signed(base + (sum >> shift) + error, width);
    for (let j = order - 1; j >= 0 && error * direction > 0; j--) {
      const difference = base - samples[i - 1 - j];
      const step = Math.sign(difference) * direction;
      weights[j] -= step;
      error -= ((difference * step) >> shift) * (order - j);
    }
  }
}

function readCompressed(bits: RiceReader, channels: Int32Array[], lowBits: number, config: Config): void {
  const { length } = channels[0];
  const width = config.bitDepth - lowBits + channels.length - 1;
  const mixShift = bits.read(8);
  const mixWeight = signed(bits.read(8), 8);
  const predictors = channels.map(() => {
    const [mode, shift, gain, order] = [4, 4, 3, 5].map((count) => bits.read(count));
    return { mode, shift, gain, weights: Int16Array.from({ length: order }, () => bits.read(16)) };
  });
  // The lowest bits of deep samples are stored as they are, ahead of the rest.
  const lowBitsAt = bits.position;
  bits.position += lowBits * channels.length * length;
  for (const [index, { mode, shift, gain, weights }] of predictors.entries()) {
    readResiduals(bits, channels[index], width, (gain * config.historyGain) >> 2, config);
    if (mode !== 0) predict(channels[index], width, FIRST_DIFFERENCE, weights, 0);
    predict(channels[index], width, weights.length, weights, shift);
  }
  const [left, right] = channels;
  for (let i = 0; right && mixWeight !== 0 && i < length; i++) {
    const difference = right[i];
    right[i] = left[i] - ((difference * mixWeight) >> mixShift);
    left[i] = right[i] + difference;
  }
  if (lowBits === 0) return;
  const end = bits.position;
  bits.position = lowBitsAt;
  for (let i = 0; i < length; i++)
    for (const samples of channels) samples[i] = (samples[i] << lowBits) | bits.read(lowBits);
  bits.position = end;
}

function readElement(bits: RiceReader, channelCount: number, config: Config): Int32Array[] {
  const [, unused, hasLength, lowBytes, isPlain] = [4, 12, 1, 2, 1].map((count) => bits.read(count));
  const length = hasLength ? bits.read(32) : config.frameLength;
  if (unused !== 0 || length > config.frameLength) throw new Error('a frame header is damaged');
  const channels = Array.from({ length: channelCount }, () => new Int32Array(length));
  if (!isPlain) readCompressed(bits, channels, 8 * lowBytes, config);
  for (let i = 0; isPlain && i < length; i++) {
    for (const samples of channels) samples[i] = signed(bits.read(config.bitDepth), config.bitDepth);
  }
  return channels;
}

function skipElement(bits: RiceReader, element: number): void {
  let count: number;
  if (element === ELEMENT.fill) {
    count = bits.read(4);
    if (count === 15) count += bits.read(8) - 1;
  } else if (element === ELEMENT.data) {
    const isAligned = bits.read(5) & 1;
    count = bits.read(8);
    if (count === 255) count += bits.read(8);
    if (isAligned) bits.position = (bits.position + 7) & ~7;
  } else throw new Error('a frame lacks channels');
  bits.position += 8 * count;
}

function decodeFrame(data: Uint8Array, config: Config): Decoded {
  const bits = new RiceReader(data);
  const channels: Int32Array[] = [];
  while (channels.length < config.channelCount) {
    const element = bits.read(3);
    if (element === ELEMENT.pair) channels.push(...readElement(bits, 2, config));
    else if (element === ELEMENT.single || element === ELEMENT.lowFrequency)
      channels.push(...readElement(bits, 1, config));
    else skipElement(bits, element);
  }
  if (channels.some(({ length }) => length !== channels[0].length)) throw new Error('its channels differ in length');
  const scale = 2 ** (1 - config.bitDepth);
  const channelData = channels.map((samples) => {
    const scaled = new Float32Array(samples.length);
    for (let i = 0; i < samples.length; i++) scaled[i] = samples[i] * scale;
    return scaled;
  });
  return { channelData, sampleRate: config.sampleRate };
}

function readConfig(data: Uint8Array): Config {
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  const [bitDepth, historyGain, initialHistory, maxRiceBits, channelCount] = data.subarray(5);
  const frameLength = view.getUint32(0);
  if (frameLength > MAX_FRAME_LENGTH || maxRiceBits === 0 || channelCount > 8) throw new Error('its header is damaged');
  return {
    frameLength,
    bitDepth,
    historyGain,
    initialHistory,
    maxRiceBits,
    channelCount,
    sampleRate: view.getUint32(20),
  };
}

/** Takes the 24 bytes of ALACSpecificConfig, and then a frame at a time. Channels keep ALAC's order, centre first. */
export function decoder(): StreamDecoder {
  let config: Config | undefined;
  return {
    decode(data) {
      if (config) return decodeFrame(data, config);
      config = readConfig(data);
      return { channelData: [], sampleRate: config.sampleRate };
    },
  };
}
