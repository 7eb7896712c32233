// libopus, for browsers that cannot decode Opus. The header's layout is that of RFC 7845, section 5.1.
import { OpusDecoder } from 'opus-decoder';
import { viewOf } from '../../bytes.ts';
import type { Codec, StreamDecoder } from '../types.ts';

export async function decoder({ description = new Uint8Array(), numberOfChannels }: Codec): Promise<StreamDecoder> {
  const header = description.length >= 19 ? description : undefined;
  const channels = header?.[9] ?? numberOfChannels;
  const streams = header?.[18] && {
    streamCount: header[19],
    coupledStreamCount: header[20],
    channelMappingTable: [...header.subarray(21, 21 + channels)],
  };
  const gain = header ? 10 ** (viewOf(header).getInt16(16, true) / (20 * 256)) : 1;
  // Its speaker layouts are in Vorbis's order: left, centre, right. Four channels have no centre.
  const centre = header?.[18] === 1 && channels > 2 && channels !== 4 ? 1 : undefined;
  const opus = new OpusDecoder({ channels, ...streams });
  await opus.ready;
  return {
    decode(packet) {
      const { channelData, sampleRate, errors } = opus.decodeFrame(packet);
      if (errors.length > 0) throw new Error(errors[0].message);
      const scaled = gain === 1 ? channelData : channelData.map((channel) => channel.map((sample) => sample * gain));
      return { channelData: scaled, sampleRate, centre };
    },
    free: () => opus.free(),
  };
}
