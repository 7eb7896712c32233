// The codecs whose frames carry their own headers: MPEG audio, AAC in ADTS, AC-3 and E-AC-3.
import { concat } from '../bytes.ts';
import { AAC_RATES } from './aac-lc/config.ts';
import type { Codec, Packet } from './types.ts';

export const FRAME_HEADER_SIZE = 7;

export interface Frame extends Codec {
  size: number;
  /** Samples in each channel. None in E-AC-3's further substreams, which are not decoded. */
  samples: number;
}

const KILOBITS = {
  layer1: [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
  layer2: [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
  layer3: [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
  lowRateLayer1: [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
  lowRate: [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
  ac3: [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640],
};
const AC3_RATES = [48_000, 44_100, 32_000];

function mpegFrame(head: Uint8Array): Frame | undefined {
  const rateDivisor = [4, 0, 2, 1][(head[1] >> 3) & 3];
  const layer = 4 - ((head[1] >> 1) & 3);
  const { layer1, layer2, layer3, lowRateLayer1, lowRate } = KILOBITS;
  const table = rateDivisor === 1 ? [layer1, layer2, layer3] : [lowRateLayer1, lowRate, lowRate];
  const kilobits = table[layer - 1]?.[(head[2] >> 4) - 1];
  const rate = [44_100, 48_000, 32_000][(head[2] >> 2) & 3];
  if (!rateDivisor || !kilobits || !rate) return undefined;
  const sampleRate = rate / rateDivisor;
  const samples = layer === 1 ? 384 : layer === 3 && rateDivisor > 1 ? 576 : 1152;
  const slot = layer === 1 ? 4 : 1;
  const size = slot * (Math.floor((samples * kilobits * 125) / sampleRate / slot) + ((head[2] >> 1) & 1));
  return {
    codec: layer === 3 ? 'mp3' : 'mp2',
    sampleRate,
    numberOfChannels: head[3] >> 6 === 3 ? 1 : 2,
    size,
    samples,
  };
}

function adtsFrame(head: Uint8Array): Frame | undefined {
  const sampleRate = AAC_RATES[(head[2] >> 2) & 15];
  const size = ((head[3] & 3) << 11) | (head[4] << 3) | (head[5] >> 5);
  if (!sampleRate || size <= FRAME_HEADER_SIZE) return undefined;
  // With no layout in the header, the decoder finds it in the first frame.
  const numberOfChannels = [2, 1, 2, 3, 4, 5, 6, 8][((head[2] & 1) << 2) | (head[3] >> 6)];
  return { codec: 'mp4a.40.2', sampleRate, numberOfChannels, size, samples: 1024 * ((head[6] & 3) + 1) };
}

/** AC-3's `acmod`: odd ones have a centre, which is decoded after the front pair. */
function ac3Layout(mode: number, lowFrequency: number): Pick<Codec, 'numberOfChannels' | 'centre'> {
  const centre = mode === 1 ? 0 : mode % 2 ? 2 : undefined;
  return { numberOfChannels: [2, 1, 2, 3, 3, 4, 4, 5][mode] + lowFrequency, centre };
}

function ac3Frame(head: Uint8Array): Frame | undefined {
  const sampleRate = AC3_RATES[head[4] >> 6];
  const kilobits = KILOBITS.ac3[(head[4] & 63) >> 1];
  if (!sampleRate || !kilobits) return undefined;
  const words = Math.floor((96_000 * kilobits) / sampleRate) + (sampleRate === 44_100 ? head[4] & 1 : 0);
  const mode = head[6] >> 5;
  const mixLevels = Number(mode % 2 === 1 && mode > 1) + Number(mode >= 4) + Number(mode === 2);
  const layout = ac3Layout(mode, (head[6] >> (4 - 2 * mixLevels)) & 1);
  return { codec: 'ac-3', sampleRate, ...layout, size: 2 * words, samples: 1536 };
}

function enhancedAc3Frame(head: Uint8Array): Frame | undefined {
  const size = 2 * ((((head[2] & 7) << 8) | head[3]) + 1);
  const isHalfRate = head[4] >> 6 === 3;
  const code = (head[4] >> 4) & 3;
  const sampleRate = isHalfRate ? AC3_RATES[code] / 2 : AC3_RATES[head[4] >> 6];
  if (!sampleRate || size <= FRAME_HEADER_SIZE) return undefined;
  const isMain = head[2] >> 6 !== 1 && ((head[2] >> 3) & 7) === 0;
  const samples = isMain ? 256 * (isHalfRate ? 6 : [1, 2, 3, 6][code]) : 0;
  return { codec: 'ec-3', sampleRate, ...ac3Layout((head[4] >> 1) & 7, head[4] & 1), size, samples };
}

/** The frame whose header is at `at`, if one is. Any bytes may look like a header by chance. */
export function frameAt(data: Uint8Array, at = 0): Frame | undefined {
  if (at + FRAME_HEADER_SIZE > data.length) return undefined;
  if (data[at] === 0xff && data[at + 1] >= 0xe0) {
    return (data[at + 1] & 0xf6) === 0xf0 ? adtsFrame(data.subarray(at)) : mpegFrame(data.subarray(at));
  }
  if (data[at] !== 0x0b || data[at + 1] !== 0x77) return undefined;
  const version = data[at + 5] >> 3;
  if (version > 16) return undefined;
  return version > 10 ? enhancedAc3Frame(data.subarray(at)) : ac3Frame(data.subarray(at));
}

const familyOf = (codec: string): string => ({ 'ec-3': 'ac-3', mp2: 'mp3' })[codec] ?? codec;

/** Whether one decoder can take both. AC-3's follows a change of layout by itself. */
export const isSameStream = (a: Codec, b: Codec): boolean =>
  a.sampleRate === b.sampleRate &&
  (familyOf(a.codec) === 'ac-3'
    ? familyOf(b.codec) === 'ac-3'
    : a.codec === b.codec && a.numberOfChannels === b.numberOfChannels);

export const hasFrameHeaders = (codec: string): boolean => ['mp3', 'ac-3'].includes(familyOf(codec));

/** Some writers pad between frames. More than this is damage. */
const MAX_PADDING = 2048;

/** Cuts a stream anew, into one frame a packet. AVI and ASF divide it anywhere, and MP4 groups frames. */
export async function* splitFrames(packets: AsyncIterable<Packet>, codec: string): AsyncGenerator<Packet, void> {
  let rest: Uint8Array = new Uint8Array();
  let skipped = 0;
  let before: Frame | undefined;
  let hadChanged = false;
  let afterLoss = false;
  for await (const packet of packets) {
    const data = rest.length > 0 ? concat(rest, packet.data) : packet.data;
    let timestamp = rest.length > 0 ? Number.NaN : packet.timestamp;
    afterLoss ||= packet.afterLoss ?? false;
    let at = 0;
    while (at + FRAME_HEADER_SIZE <= data.length) {
      const frame = frameAt(data, at);
      if (!frame || familyOf(frame.codec) !== familyOf(codec)) {
        at++;
        afterLoss ||= ++skipped > MAX_PADDING;
        continue;
      }
      if (at + frame.size > data.length) break;
      if (frame.samples > 0) {
        // Headers that change from one frame to the next are chance likenesses in other data.
        const hasChanged = before !== undefined && !isSameStream(before, frame);
        afterLoss ||= hasChanged && hadChanged;
        [before, hadChanged] = [frame, hasChanged];
        yield { data: data.subarray(at, at + frame.size), timestamp, afterLoss };
        [timestamp, afterLoss, skipped] = [Number.NaN, false, 0];
      }
      at += frame.size;
    }
    rest = data.subarray(at);
  }
  if (afterLoss) yield { data: new Uint8Array(), timestamp: Number.NaN, afterLoss };
}

/** Cuts a stream anew, so that packets hold whole blocks. */
export async function* wholeBlocks(packets: AsyncIterable<Packet>, blockSize: number): AsyncGenerator<Packet, void> {
  let rest: Uint8Array = new Uint8Array();
  for await (const packet of packets) {
    const data = rest.length > 0 && !packet.afterLoss ? concat(rest, packet.data) : packet.data;
    const end = data.length - (data.length % blockSize);
    yield { data: data.subarray(0, end), timestamp: packet.timestamp, afterLoss: packet.afterLoss };
    rest = data.subarray(end);
  }
}
