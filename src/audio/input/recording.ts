import { SottoError, type Warning } from '../../errors.ts';
import { MAX_AUDIO_SECONDS, type SampleChannel, type SoundTrack, type TrackChoice } from '../types.ts';

/** A short run of samples: one array for each channel, all of one length. */
export interface Block {
  channels: Float32Array[];
  sampleRate: number;
  /** In surround sound, the place of the centre channel, which has the dialogue. */
  centre?: number;
}

/** The sound of one packet, and the container's time for it: NaN where it just follows the one before. */
export interface TimedBlock extends Block {
  time: number;
}

/** An opened source of audio. */
export interface Recording {
  /** Its length in seconds, if known beforehand. It becomes undefined if the file turns out to have several parts. */
  readonly duration?: number;
  /** All the sound tracks of its source. */
  tracks: SoundTrack[];
  /** The one that it holds. */
  track: TrackChoice;
  /** The same source from its beginning, with one of its readable tracks. */
  withTrack(number: number): Recording;
  /** Its samples from time zero, without gaps. The same source always gives the same blocks. */
  blocks: AsyncIterator<Block, Warning[]>;
  /** What was damaged in the blocks so far, for a reader that stops before their end. */
  warningsSoFar?(): Warning[];
  /** The share of the input that lies before this time. */
  progressAt(seconds: number): number;
}

export const MIN_SAMPLE_RATE = 1000;
export const MAX_SAMPLE_RATE = 768_000;

export function checkSampleRate(sampleRate: number): void {
  if (sampleRate >= MIN_SAMPLE_RATE && sampleRate <= MAX_SAMPLE_RATE) return;
  throw new SottoError(
    'audio-unreadable',
    `The sample rate of ${sampleRate} Hz is outside ${MIN_SAMPLE_RATE} to ${MAX_SAMPLE_RATE} Hz. ` +
      'Export the recording again at a usual rate.',
  );
}

const MAX_CHANNELS = 256;

export function checkChannelCount(count: number): void {
  if (count >= 1 && count <= MAX_CHANNELS) return;
  const message = `The file states ${count} channels, and Sotto reads from 1 to ${MAX_CHANNELS}. Export the recording again.`;
  throw new SottoError('audio-unreadable', message);
}

export function checkDuration(seconds: number): void {
  // Encoders add a little padding to a recording that is just at the limit.
  if (seconds <= MAX_AUDIO_SECONDS + 1) return;
  const message = `The recording is longer than the limit of ${MAX_AUDIO_SECONDS / 3600} hours. Split it into parts.`;
  throw new SottoError('audio-too-long', message);
}

export const noSamples = (): SottoError =>
  new SottoError('audio-empty', 'The recording is empty: it holds no samples. Choose another, or record it again.');

/** How much is asked of the page at once. */
const STRETCH_SECONDS = 30;

/** Audio that is decoded already. */
export function openSamples(channels: SampleChannel[], sampleRate: number): Recording {
  checkSampleRate(sampleRate);
  const length = channels[0]?.length ?? 0;
  if (length === 0) throw noSamples();
  const duration = length / sampleRate;
  checkDuration(duration);
  // Web Audio takes six channels as 5.1.
  const centre = channels.length === 6 ? 2 : undefined;
  async function* blocks(): AsyncGenerator<Block, Warning[]> {
    const step = Math.round(sampleRate);
    for (let from = 0; from < length; from += STRETCH_SECONDS * step) {
      const stretch = await Promise.all(channels.map((channel) => channel.slice(from, from + STRETCH_SECONDS * step)));
      for (let at = 0; at < stretch[0].length; at += step) {
        yield { channels: stretch.map((channel) => channel.subarray(at, at + step)), sampleRate, centre };
      }
    }
    return [];
  }
  const tracks = [{ number: 1, codec: 'PCM', channels: channels.length, default: true, readable: true }];
  return {
    duration,
    tracks,
    track: 1,
    withTrack: () => openSamples(channels, sampleRate),
    blocks: blocks(),
    progressAt: (seconds) => seconds / duration,
  };
}
