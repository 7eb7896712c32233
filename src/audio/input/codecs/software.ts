// The codecs that browsers lack, or may lack, and the files that decode them.

import { SottoError } from '../../../errors.ts';
import { importUrl } from '../../../platform/fetch-asset.ts';
import { bytesOf } from '../bytes.ts';
import type { TimedBlock } from '../recording.ts';
import { coreRateOf } from './aac-lc/config.ts';
import { frameAt } from './frames.ts';
import { nameOf } from './names.ts';
import type { Codec, Decoded, DecoderName, DecoderUrls, Packet, StreamDecoder } from './types.ts';
import { asfHeader, asfPackets, ima4Header, waveHeader } from './wrappers.ts';

interface SoftwareCodec {
  file: DecoderName;
  /** Set where it only stands in for the browser's decoder, which is faster and needs no download. */
  standsIn?: boolean;
  /** What its decoder must be given first. */
  header?(codec: Codec): Uint8Array | undefined;
  /** A packet, as its decoder takes it. */
  wrap?(data: Uint8Array, codec: Codec): Iterable<Uint8Array>;
  /** Whether a packet may have no sound, which its decoder cannot tell from a failure. */
  mayBeSilent?(codec: Codec, hasBegun: boolean): boolean;
  centre?(data: Uint8Array, channelCount: number): number | undefined;
}

const WMA_PRO_TAG = 0x162;
const AC3: SoftwareCodec = { file: 'ac3', centre: (data) => frameAt(data)?.centre };

const AAC: SoftwareCodec = { file: 'aac', standsIn: true };

const CODECS: Record<string, SoftwareCodec> = {
  'ac-3': AC3,
  'ec-3': AC3,
  adpcm: { file: 'adpcm', header: waveHeader },
  alac: { file: 'alac', header: ({ description }) => description, centre: (_, count) => (count > 2 ? 0 : undefined) },
  'amr-nb': { file: 'amr', header: () => bytesOf('#!AMR\n') },
  'amr-wb': { file: 'amr', header: () => bytesOf('#!AMR-WB\n') },
  flac: { file: 'flac', standsIn: true },
  ima4: { file: 'ima4', header: ima4Header },
  mp2: { file: 'mp2' },
  opus: { file: 'opus', standsIn: true },
  wma: {
    file: 'wma',
    header: asfHeader,
    wrap: asfPackets,
    // The first block only primes the decoder, and the frames of WMA Pro and Lossless may span several.
    mayBeSilent: ({ description }, hasBegun) => !hasBegun || (description?.[0] ?? 0) >= WMA_PRO_TAG % 256,
  },
};

/** The decoder that can be fetched for a track, if there is one. */
export function softwareFor(codec: Codec): SoftwareCodec | undefined {
  if (coreRateOf(codec)) return AAC;
  return Object.hasOwn(CODECS, codec.codec) ? CODECS[codec.codec] : undefined;
}

type NewDecoder = (codec?: Codec) => StreamDecoder | Promise<StreamDecoder>;

async function load(url: string | undefined, codec: Codec): Promise<NewDecoder> {
  if (!url) throw new SottoError('internal', `The reader was given no decoder for ${nameOf(codec)}; please report it.`);
  const name = `the decoder for ${nameOf(codec)}, which is fetched when it is first needed`;
  const module = await importUrl<{ decoder: NewDecoder }>(name, url);
  return module.decoder;
}

/** Decodes packets in order, and goes on after those that are damaged. */
export async function* decodeInSoftware(
  { file, standsIn, header, wrap = (data) => [data], mayBeSilent, centre: centreOf }: SoftwareCodec,
  packets: AsyncIterable<Packet>,
  codec: Codec,
  urls: DecoderUrls,
  onDamage: () => void,
): AsyncGenerator<TimedBlock> {
  const decoder = await (await load(urls[file], codec))(standsIn ? codec : undefined);
  /** The time of the earliest packet whose sound has not come yet. */
  let time: number | undefined;
  let { centre } = codec;
  let errors = 0;
  let hasBegun = false;

  function* attempt(decode: () => Decoded | undefined, data?: Uint8Array): Generator<TimedBlock> {
    let decoded: Decoded | undefined;
    try {
      decoded = decode();
      if ((decoder.errors ?? 0) > errors) throw new Error('a frame was passed over');
    } catch {
      if (mayBeSilent?.(codec, hasBegun)) return;
      errors = decoder.errors ?? 0;
      time = undefined;
      onDamage();
    }
    if (!decoded?.channelData[0]?.length) return;
    hasBegun = true;
    if (centreOf && data) centre = centreOf(data, decoded.channelData.length);
    else if (standsIn) centre = decoded.centre;
    yield { channels: decoded.channelData, sampleRate: decoded.sampleRate, centre, time: time ?? Number.NaN };
    time = undefined;
  }

  try {
    const start = header?.(codec);
    if (start) decoder.decode(start);
    for await (const { data, timestamp } of packets) {
      time ??= timestamp;
      for (const piece of wrap(data, codec)) yield* attempt(() => decoder.decode(piece), data);
    }
    yield* attempt(() => decoder.flush?.());
  } finally {
    decoder.free?.();
  }
}
