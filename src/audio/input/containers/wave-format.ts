// WAVEFORMATEX, by which WAV, AVI and ASF describe their sound.
import { viewOf } from '../bytes.ts';
import { pcmBlockSize, pcmName } from '../codecs/pcm.ts';
import type { Codec } from '../codecs/types.ts';

const EXTENSIBLE = 0xfffe;
const FRONT_CENTRE = 4;
/** More than any codec's description needs. */
export const MAX_FORMAT_SIZE = 4096;

/** Format tags, by the id of their codec or else its name. */
const TAGS: Record<string, number[]> = {
  adpcm: [0x02, 0x11],
  alaw: [0x06],
  ulaw: [0x07],
  mp3: [0x50, 0x55],
  'amr-nb': [0x57],
  'amr-wb': [0x58],
  'ac-3': [0x2000],
  'mp4a.40.2': [0xff, 0x1600, 0x1610, 0x706d, 0xa106],
  wma: [0x160, 0x161, 0x162, 0x163],
  'WMA Voice': [0x0a, 0x0b],
  'Dialogic ADPCM': [0x10, 0x17],
  'G.723': [0x14, 0x42, 0x111],
  'Yamaha ADPCM': [0x20],
  TrueSpeech: [0x22],
  GSM: [0x31, 0x32],
  'G.726': [0x40, 0x45, 0x64],
  'G.722': [0x65, 0x28f],
  'G.729': [0x83, 0x133],
  ACELP: [0x130],
  'Creative ADPCM': [0x200],
  ATRAC3: [0x270],
  'DTS surround sound': [0x08, 0x2001],
  'Vorbis outside Ogg': [0x566f, 0x674f, 0x6750, 0x6751, 0x676f, 0x6770, 0x6771],
  'FLAC outside its own format': [0xf1ac],
  Speex: [0xa109],
};

/** The place of the centre among the channels of a speaker mask. */
export function centreInMask(mask: number, channelCount: number): number | undefined {
  return channelCount > 2 && mask & FRONT_CENTRE ? (mask & 1) + ((mask >> 1) & 1) : undefined;
}

export function codecOfWaveFormat(format: Uint8Array, little = true): Codec {
  const view = viewOf(format);
  const numberOfChannels = view.getUint16(2, little);
  const blockSize = view.getUint16(12, little) || 1;
  const bits = format.length >= 16 ? view.getUint16(14, little) : 8;
  const isExtensible = view.getUint16(0, little) === EXTENSIBLE && format.length >= 28;
  const tag = isExtensible ? view.getUint32(24, little) & 0xffff : view.getUint16(0, little);
  const centre = isExtensible ? centreInMask(view.getUint32(20, little), numberOfChannels) : undefined;
  const shape = { sampleRate: view.getUint32(4, little), numberOfChannels, centre };

  if (tag === 1 || tag === 3) {
    const codec = pcmName(tag === 3 ? 'f' : bits <= 8 ? 'u' : 's', bits, little);
    return codec
      ? { ...shape, codec, blockSize: pcmBlockSize(codec, numberOfChannels) }
      : { ...shape, codec: `${bits}-bit PCM` };
  }
  // E-AC-3 has no format tag, so it is recognised by the first bytes of its GUID.
  if (isExtensible && tag === 0x87af) return { ...shape, codec: 'ec-3' };
  const known = Object.keys(TAGS).find((id) => TAGS[id].includes(tag));
  const codec = known ?? `in an unknown codec (format tag 0x${tag.toString(16)})`;
  if (codec === 'alaw' || codec === 'ulaw') return { ...shape, codec, blockSize: numberOfChannels };
  if (codec === 'mp4a.40.2') {
    const description = format.subarray(isExtensible ? 40 : tag === 0x1610 ? 30 : 18);
    return { ...shape, codec, description: description.length > 0 ? description : undefined };
  }
  if (codec !== 'adpcm' && codec !== 'wma') return { ...shape, codec };
  // Their decoders know only the plain layout.
  const description = Uint8Array.from([...format.subarray(0, 18), ...format.subarray(isExtensible ? 40 : 18)]);
  if (isExtensible) {
    viewOf(description).setUint16(0, tag, true);
    viewOf(description).setUint16(16, description.length - 18, true);
  }
  const mask = codec === 'wma' && description.length >= 24 ? description[20] : 0;
  return { ...shape, codec, blockSize, description, centre: centre ?? centreInMask(mask, numberOfChannels) };
}
