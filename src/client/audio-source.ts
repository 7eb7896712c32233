import { type AudioSource, SAMPLE_RATE } from '../audio/types.ts';
import { absoluteUrl, describeValue, invalidOption } from './options.ts';
import type { AudioInput } from './types.ts';

/** Not `instanceof`, which fails for objects from another frame. */
const kindOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

/** The samples stay where they are, and the audio worker asks for a stretch at a time. */
function samplesOf(arrays: (() => Float32Array)[], sampleRate: number): AudioSource {
  const held = (samples: Float32Array): Float32Array => {
    if (!(samples.buffer as ArrayBuffer).detached) return samples;
    throw invalidOption(
      "The audio's buffer has been transferred, and holds no samples. Transfer a copy, or wait for the job.",
    );
  };
  const channels = arrays.map((array) => ({
    length: held(array()).length,
    slice: (start: number, end: number) => held(array()).slice(start, end),
  }));
  return { kind: 'samples', channels, sampleRate };
}

export function sourceOf(audio: AudioInput): AudioSource {
  switch (kindOf(audio)) {
    case 'Blob':
    case 'File':
      return { kind: 'blob', blob: audio as Blob };
    case 'String':
    case 'URL':
      return { kind: 'url', url: absoluteUrl(audio as string | URL, 'The audio') };
    case 'Float32Array':
      return samplesOf([() => audio as Float32Array], SAMPLE_RATE);
    case 'AudioBuffer': {
      const buffer = audio as AudioBuffer;
      // Playing the buffer may replace its arrays, so none is kept.
      const channels = Array.from({ length: buffer.numberOfChannels }, (_, at) => () => buffer.getChannelData(at));
      return samplesOf(channels, buffer.sampleRate);
    }
    default:
      throw invalidOption(
        `The audio must be a Blob, a URL, an AudioBuffer or a Float32Array at 16 kHz, not ${describeValue(audio)}. Put a file's bytes in a Blob.`,
      );
  }
}

export function checkStream(stream: MediaStream): void {
  if (kindOf(stream) !== 'MediaStream') {
    throw invalidOption(`listen() takes a MediaStream, such as getUserMedia() gives, not ${describeValue(stream)}.`);
  }
}
