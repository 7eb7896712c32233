import { BufferSource, EncodedPacketSink, Input, OGG } from 'mediabunny';
import { OpusDecoder } from 'opus-decoder';
import { SAMPLE_RATE } from '../../audio/types.ts';
import { SottoError } from '../../errors.ts';
import { type Folder, pathIn } from '../folder.ts';

/** The last clips are kept aside, to check the fit. Their voices and their texts are in no other clip. */
const HELD_OUT_CLIPS = 6;

export interface Clip {
  text: string;
  samples: Float32Array;
}

export async function decodeOpus(bytes: Uint8Array, path: string): Promise<Float32Array> {
  const track = await new Input({ source: new BufferSource(bytes), formats: [OGG] }).getPrimaryAudioTrack();
  if (!track) throw new SottoError('internal', `${path} is damaged. Install Sotto again.`);
  const packets: Uint8Array[] = [];
  for await (const { data } of new EncodedPacketSink(track).packets()) packets.push(data);
  const decoder = new OpusDecoder({ channels: 1, sampleRate: SAMPLE_RATE });
  await decoder.ready;
  const [samples] = decoder.decodeFrames(packets).channelData;
  decoder.free();
  return samples;
}

export async function readRefitClip(supplies: Folder, index: number): Promise<Float32Array> {
  const file = `refit/speech/${String(index + 1).padStart(2, '0')}.opus`;
  return decodeOpus(await supplies.read(file), pathIn(supplies, file));
}

/** The synthetic speech that comes with Sotto, as training/refit_speech.py made it. */
export async function readRefitSpeech(supplies: Folder): Promise<{ fitted: Clip[]; heldOut: Clip[] }> {
  const texts = new TextDecoder()
    .decode(await supplies.read('refit/texts.txt'))
    .trim()
    .split(/\r?\n/);
  const clips: Clip[] = [];
  for (const [index, text] of texts.entries()) clips.push({ text, samples: await readRefitClip(supplies, index) });
  return { fitted: clips.slice(0, -HELD_OUT_CLIPS), heldOut: clips.slice(-HELD_OUT_CLIPS) };
}
