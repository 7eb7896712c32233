// AMR's own file format, as in RFC 4867, which mediabunny does not read.
import { type Bytes, chunksOf, tagAt } from '../bytes.ts';
import type { Packet } from '../codecs/types.ts';
import { upToNext } from './signatures.ts';
import type { Part } from './types.ts';

/** A byte can stand for 20 ms of silence, so packets are small. */
const PACKET_SIZE = 1024;

/** An AMR file is a line of text and then frames, which the decoder tells apart. */
export async function openAmr(file: Bytes): Promise<Part> {
  const bytes = upToNext('any', file);
  const isWide = tagAt(await bytes.read(5, 8), 0) === '-WB';
  const codec = { codec: isWide ? 'amr-wb' : 'amr-nb', sampleRate: isWide ? 16_000 : 8000, numberOfChannels: 1 };
  async function* packets(): AsyncGenerator<Packet, void> {
    for await (const data of chunksOf(bytes, isWide ? 9 : 6, PACKET_SIZE)) yield { data, timestamp: Number.NaN };
    part.size = bytes.size;
  }
  const part: Part = { tracks: [{ codec, packets }], size: bytes.size, cut: false };
  return part;
}
