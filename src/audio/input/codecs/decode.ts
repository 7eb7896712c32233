import { viewOf } from '../bytes.ts';
import { checkChannelCount, type TimedBlock } from '../recording.ts';
import { decodeAacRuns, isPlainAac } from './aac.ts';
import { frameAt, hasFrameHeaders, splitFrames, wholeBlocks } from './frames.ts';
import { decodeMp3 } from './mp3/decode.ts';
import { decodePcm, isPcm } from './pcm.ts';
import { decodeInSoftware, softwareFor } from './software.ts';
import type { Codec, DecoderUrls, Packet } from './types.ts';
import { browserDecodes, decodeInBrowser } from './web-codecs.ts';

export async function canDecode(codec: Codec): Promise<boolean> {
  return isPcm(codec.codec) || codec.codec === 'mp3' || softwareFor(codec) !== undefined || browserDecodes(codec);
}

/**
 * Decodes a track's packets with the best decoder there is, and goes on after damage. `onDamage` gets the codec's name
 * if only the browser's decoder was tried, since the fault may then be the browser's.
 */
export async function* decodePackets(
  source: AsyncGenerator<Packet, void>,
  stated: Codec,
  urls: DecoderUrls,
  onDamage: (refused?: Codec) => void,
): AsyncGenerator<TimedBlock> {
  let cut = source;
  if (hasFrameHeaders(stated.codec)) cut = splitFrames(source, stated.codec);
  else if (stated.blockSize) cut = wholeBlocks(source, stated.blockSize);
  const first = await cut.next();
  if (first.done) return;

  const waiting = [first.value];
  const take = (): Promise<IteratorResult<Packet, void>> => {
    const value = waiting.shift();
    return value ? Promise.resolve({ value }) : cut.next();
  };
  async function* packets(): AsyncGenerator<Packet, void> {
    for (let next = await take(); !next.done; next = await take()) {
      if (next.value.afterLoss) onDamage();
      if (next.value.data.length > 0) yield next.value;
    }
  }

  // Containers give MP2 and MP3 the same id.
  const codec = hasFrameHeaders(stated.codec) ? (frameAt(first.value.data) ?? stated) : stated;
  // A decoder takes memory for each channel before it gives any sound. Some containers leave the count to it.
  checkChannelCount(codec.numberOfChannels || 1);
  if (isPcm(codec.codec)) {
    for await (const { data, timestamp } of packets()) {
      const channels = decodePcm(viewOf(data), codec.codec, codec.numberOfChannels);
      yield { channels, sampleRate: codec.sampleRate, centre: codec.centre, time: timestamp };
    }
    return;
  }
  if (codec.codec === 'mp3') return yield* decodeMp3(packets(), onDamage);

  const software = softwareFor(codec);
  /** Blocks that have been given already, and are decoded again to prime the next decoder. */
  let repeated = 0;
  async function* withoutRepeats<Result>(
    blocks: AsyncGenerator<TimedBlock, Result>,
  ): AsyncGenerator<TimedBlock, Result> {
    for (; repeated > 0; repeated--) {
      const next = await blocks.next();
      if (next.done) return next.value;
    }
    return yield* blocks;
  }

  if (!software || (software.standsIn && (await browserDecodes(codec)))) {
    if (isPlainAac(codec, first.value)) {
      const left = yield* decodeAacRuns({ next: take }, codec);
      if (left.packets.length === 0) return;
      waiting.push(...left.lead, ...left.packets);
      repeated = left.lead.length;
    }
    const onFailure = (): void => onDamage(software ? undefined : codec);
    const refused = yield* withoutRepeats(decodeInBrowser(packets(), codec, onFailure, software !== undefined));
    if (refused.length === 0) return;
    waiting.unshift(...refused);
  }
  if (software) yield* withoutRepeats(decodeInSoftware(software, packets(), codec, urls, onDamage));
}
