import { importServed } from './engine.ts';

// TypeScript's DOM library lacks it.
declare const MediaStreamTrackProcessor: new (init: {
  track: MediaStreamTrack;
  maxBufferSize: number;
}) => { readable: ReadableStream<AudioData> };

/** The microphone's first channel, as 16-bit samples in base64. No audio clock is involved, so a busy machine drops none. */
export async function recordMicrophone(
  seconds: number,
  rawAudio: boolean,
): Promise<{ sampleRate: number; pcm: string }> {
  const { openMicrophone } = await importServed<typeof import('../../src/index.ts')>('/lib/sotto.js');
  const [track] = (await openMicrophone({ rawAudio })).getAudioTracks();
  const { sampleRate = 0 } = track.getSettings();
  const samples = new Float32Array((seconds + 1) * sampleRate);
  let filled = 0;
  for await (const data of new MediaStreamTrackProcessor({ track, maxBufferSize: 10_000 }).readable) {
    data.copyTo(samples.subarray(filled), { planeIndex: 0, format: 'f32-planar' });
    filled += data.numberOfFrames;
    data.close();
    if (filled >= seconds * sampleRate) break;
  }
  track.stop();
  const pcm = new Int16Array(filled).map((_, at) => 32_767 * Math.max(-1, Math.min(1, samples[at])));
  return { sampleRate, pcm: new Uint8Array(pcm.buffer).toBase64() };
}
