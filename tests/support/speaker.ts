import { onTestFinished } from 'vitest';
import { fixtureSamples } from './sounds.ts';

/** A stream that is silent until `say` plays a sentence into it. */
export async function speaker(sampleRate = 48_000) {
  const context = new AudioContext({ sampleRate, latencyHint: 'playback' });
  onTestFinished(() => context.close());
  const output = context.createMediaStreamDestination();
  const hush = new ConstantSourceNode(context, { offset: 0 });
  hush.connect(output);
  hush.start();
  const samples = await fixtureSamples('weather.opus', sampleRate);
  const buffer = context.createBuffer(1, samples.length, sampleRate);
  buffer.copyToChannel(samples, 0);
  const say = () => {
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(output);
    source.start(context.currentTime + 0.3);
    return new Promise((resolve) => source.addEventListener('ended', resolve));
  };
  return { context, stream: output.stream, track: output.stream.getAudioTracks()[0], say };
}
