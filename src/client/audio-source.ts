import { ChunkCapture, type SampleChunks } from '../audio/sources/chunks.ts';
import { MediaCapture } from '../audio/sources/media-element.ts';
import { lentSamples, type SampledAudio } from '../audio/sources/samples.ts';
import { type AudioSource, SAMPLE_RATE } from '../audio/types.ts';
import { describeValue, invalidOption, kindOf } from '../errors.ts';
import { assetUrl } from './assets.ts';
import { startCapture } from './capture/capture.ts';
import type { Capture } from './capture/types.ts';
import { absoluteUrl } from './options.ts';
import type { AudioInput, LiveInput } from './types.ts';

export function sourceOf(audio: AudioInput): AudioSource {
  switch (kindOf(audio)) {
    case 'Blob':
    case 'File':
      return { kind: 'blob', blob: audio as Blob };
    case 'String':
    case 'URL':
      return { kind: 'url', url: absoluteUrl(audio as string | URL, 'The audio') };
    case 'Float32Array':
      return { ...lentSamples([() => audio as Float32Array], SAMPLE_RATE), rateIsAssumed: true };
    case 'AudioBuffer': {
      const buffer = audio as AudioBuffer;
      // Playing the buffer may replace its arrays, so none is kept.
      const channels = Array.from({ length: buffer.numberOfChannels }, (_, at) => () => buffer.getChannelData(at));
      return lentSamples(channels, buffer.sampleRate);
    }
  }
  const { samples, sampleRate }: SampledAudio = Object(audio);
  if (samples) return lentSamples([() => samples], sampleRate);
  const kinds = 'a Blob, a URL, an AudioBuffer, { samples, sampleRate } or a Float32Array at 16 kHz';
  throw invalidOption(`The audio must be ${kinds}, not ${describeValue(audio)}. Put a file's bytes in a Blob.`);
}

export async function captureOf(input: LiveInput): Promise<Capture> {
  const fromStream = (stream: MediaStream) => startCapture(stream, assetUrl('captureWorklet'));
  if (kindOf(input) === 'MediaStream') return fromStream(input as MediaStream);
  if (/^HTML(Audio|Video)Element$/.test(kindOf(input)))
    return MediaCapture.start(input as HTMLMediaElement, fromStream);
  if ('chunks' in Object(input)) return new ChunkCapture(input as SampleChunks);
  const kinds = 'a MediaStream, such as getUserMedia() gives, a <video> or <audio>, or { chunks, sampleRate }';
  throw invalidOption(`listen() takes ${kinds}, not ${describeValue(input)}.`);
}
