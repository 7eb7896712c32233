// AIFF and AIFF-C, which mediabunny does not read.
import { type Bytes, sliced, tagAt, viewOf } from '../bytes.ts';
import { unsupported } from '../codecs/names.ts';
import { pcmBlockSize, pcmName } from '../codecs/pcm.ts';
import type { Codec } from '../codecs/types.ts';
import { packetsFrom } from './blocks.ts';
import { centreInLayout, IMA4 } from './core-audio.ts';
import type { Part } from './types.ts';

const MAX_HEADER_CHUNK = 4096;

function uncompressed(compression: string, bits: number): string | undefined {
  if (/^(none|twos|in24|in32|)$/.test(compression)) return pcmName('s', bits, false);
  if (/^(sowt|42ni|23ni)$/.test(compression)) return pcmName('s', bits, true);
  if (/^fl(32|64)$/.test(compression)) return pcmName('f', Number(compression.slice(2)), false);
  if (compression === 'raw ') return pcmName('u', bits, false);
  return /^[ua]law$/.test(compression) ? compression : undefined;
}

function codecOf(common: Uint8Array, isCompressed: boolean): Codec {
  const view = viewOf(common);
  const numberOfChannels = view.getUint16(0);
  // The rate is an 80-bit float.
  const shape = {
    numberOfChannels,
    sampleRate: Math.round(view.getUint32(10) * 2 ** (view.getUint16(8) - 16_383 - 31)),
  };
  const compression = isCompressed ? tagAt(common, 18) : '';
  if (compression === 'ima4') return { ...shape, codec: 'ima4', blockSize: IMA4.blockSize * numberOfChannels };
  const bits = view.getUint16(6);
  const codec = uncompressed(compression.toLowerCase(), bits);
  if (codec) return { ...shape, codec, blockSize: pcmBlockSize(codec, numberOfChannels) };
  return { ...shape, codec: compression ? unsupported(compression) : `${bits}-bit PCM` };
}

/** AIFF and AIFF-C. */
export async function openAiff(bytes: Bytes): Promise<Part> {
  const form = await bytes.read(0, 12);
  const formEnd = 8 + viewOf(form).getUint32(4);
  let codec: Codec | undefined;
  let centre: number | undefined;
  let sound: { start: number; end: number } | undefined;
  let at = 12;
  while (at + 8 <= bytes.size && !(codec && sound && at >= formEnd)) {
    const head = await bytes.read(at, at + 12);
    const tag = tagAt(head, 0);
    let size = viewOf(head).getUint32(4);
    const body = (): Promise<Uint8Array> => bytes.read(at + 8, at + 8 + Math.min(size, MAX_HEADER_CHUNK));
    if (tag === 'COMM' && at + 8 + size <= bytes.size) codec = codecOf(await body(), tagAt(form, 8) === 'AIFC');
    else if (tag === 'CHAN') centre = centreInLayout(await body());
    else if (tag === 'SSND' && head.length === 12) {
      // A recorder that could not go back to its header leaves no length there, or a vast one.
      if (size <= 8 || (size >= 0x7f00_0000 && size > bytes.size)) size = bytes.size - at - 8;
      sound = { start: at + 16 + viewOf(head).getUint32(8), end: at + 8 + size };
    }
    at += 8 + size + (size % 2);
  }
  if (!codec || !sound) return { tracks: [], size: bytes.size, cut: true };

  const { start, end } = sound;
  const data = sliced(bytes, start, end);
  const format = { ...codec, centre };
  const samples = Math.floor(data.size / (codec.blockSize ?? 1)) * (codec.codec === 'ima4' ? IMA4.samples : 1);
  const track = { codec: format, duration: samples / codec.sampleRate, packets: () => packetsFrom(data, 0, format) };
  return { tracks: [track], size: Math.min(at, bytes.size), cut: end > bytes.size };
}
