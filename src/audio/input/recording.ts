import { SottoError, type Warning } from '../../errors.ts';
import { MAX_AUDIO_SECONDS } from '../types.ts';

/** A short run of samples: one array for each channel, all of one length. */
export interface Block {
  channels: Float32Array[];
  sampleRate: number;
}

/** An opened source of audio. */
export interface Recording {
  /** Its length in seconds, where that is known beforehand. */
  duration?: number;
  /** Its samples from time zero, without gaps. The same source always gives the same blocks. */
  blocks: AsyncIterator<Block, Warning[]>;
  /** The share of the input that lies before this time. */
  progressAt(seconds: number): number;
}

const MIN_SAMPLE_RATE = 1000;
const MAX_SAMPLE_RATE = 768_000;

export function checkSampleRate(sampleRate: number): void {
  if (sampleRate >= MIN_SAMPLE_RATE && sampleRate <= MAX_SAMPLE_RATE) return;
  throw new SottoError(
    'audio-unreadable',
    `The sample rate of ${sampleRate} Hz is outside ${MIN_SAMPLE_RATE} to ${MAX_SAMPLE_RATE} Hz. ` +
      'Export the recording again at a usual rate.',
  );
}

export function checkDuration(seconds: number): void {
  // Encoders add a little padding to a recording that is just at the limit.
  if (seconds <= MAX_AUDIO_SECONDS + 1) return;
  const message = `The recording is longer than the limit of ${MAX_AUDIO_SECONDS / 3600} hours. Split it into parts.`;
  throw new SottoError('audio-too-long', message);
}

export const noSamples = (): SottoError =>
  new SottoError('audio-empty', 'The recording is empty: it holds no samples. Choose another, or record it again.');

/** Audio that is decoded already. */
export function openSamples(channels: Float32Array[], sampleRate: number): Recording {
  checkSampleRate(sampleRate);
  const length = channels[0]?.length ?? 0;
  if (length === 0) throw noSamples();
  const duration = length / sampleRate;
  checkDuration(duration);
  async function* blocks(): AsyncGenerator<Block, Warning[]> {
    const step = Math.round(sampleRate);
    for (let at = 0; at < length; at += step) {
      yield { channels: channels.map((channel) => channel.subarray(at, at + step)), sampleRate };
    }
    return [];
  }
  return { duration, blocks: blocks(), progressAt: (seconds) => seconds / duration };
}
