// What mediabunny leaves out of MPEG-TS: where a stream ends, so that a file joined on after it can be read too.
import { type Bytes, sliced } from '../bytes.ts';

/** Plain, with Blu-ray's time stamps, and with error correction. */
const PACKET_SIZES = [188, 192, 204];
const SYNC = 0x47;
/** So many packets in a row prove a stream. */
const PROOF = 5;

async function hasPacketsAt(bytes: Bytes, start: number, packetSize: number): Promise<boolean> {
  const data = await bytes.read(start, start + (PROOF + 1) * packetSize);
  const isFirst = (_: number, at: number): boolean =>
    Array.from({ length: PROOF }, (_, packet) => data[at + packet * packetSize]).every((byte) => byte === SYNC);
  return data.subarray(0, packetSize).some(isFirst);
}

/** MPEG-TS states no length. This leaves off whatever follows its packets, and returns any other file whole. */
export async function upToLastPacket(bytes: Bytes): Promise<Bytes> {
  for (const size of PACKET_SIZES) {
    if (!(await hasPacketsAt(bytes, 0, size))) continue;
    let [good, bad] = [0, Math.floor(bytes.size / size) - PROOF];
    if (bad <= 0 || (await hasPacketsAt(bytes, bad * size, size))) return bytes;
    while (bad - good > 1) {
      const middle = Math.floor((good + bad) / 2);
      if (await hasPacketsAt(bytes, middle * size, size)) good = middle;
      else bad = middle;
    }
    return sliced(bytes, 0, (good + PROOF) * size);
  }
  return bytes;
}
