import { type AudioSource, SAMPLE_RATE } from '../audio/types.ts';
import { absoluteUrl, describeValue, invalidOption } from './options.ts';
import type { AudioInput } from './types.ts';

/** Not `instanceof`, which fails for objects from another frame. */
const kindOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

export function sourceOf(audio: AudioInput): AudioSource {
  switch (kindOf(audio)) {
    case 'Blob':
    case 'File':
      return { kind: 'blob', blob: audio as Blob };
    case 'String':
    case 'URL':
      return { kind: 'url', url: absoluteUrl(audio as string | URL, 'The audio') };
    case 'Float32Array': {
      const samples = audio as Float32Array;
      // Sending a view would copy the whole buffer behind it.
      const own = samples.byteLength === samples.buffer.byteLength ? samples : samples.slice();
      return { kind: 'samples', channels: [own], sampleRate: SAMPLE_RATE };
    }
    case 'AudioBuffer': {
      const buffer = audio as AudioBuffer;
      const channels = Array.from({ length: buffer.numberOfChannels }, (_, channel) => buffer.getChannelData(channel));
      return { kind: 'samples', channels, sampleRate: buffer.sampleRate };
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
