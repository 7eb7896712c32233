import type { Warning } from '../errors.ts';
import type { DecoderUrls } from './input/codecs/types.ts';

export const SAMPLE_RATE = 16_000;
/** Encoder frames in a second. Each covers two mel frames. */
export const FRAMES_PER_SECOND = 50;
export const WINDOW_FRAMES = 1500;
/** The most speakers that can be asked for or found, and so the most channels that are read apart. */
export const MAX_SPEAKERS = 32;
export const MAX_AUDIO_SECONDS = 24 * 3600;
/** Seconds of pause that end a live utterance. */
export const UTTERANCE_PAUSE = 0.6;

/**
 * How many frames to encode for audio that fills `audioFrames`. The margin of silence lets the encoder see the speech
 * end; the cached tail stands in for the rest of the window.
 */
export function framesToEncode(audioFrames: number): number {
  return Math.min(WINDOW_FRAMES, Math.max(128, audioFrames + 32));
}

/** A stretch of the recording, in seconds from its start. */
export interface Span {
  start: number;
  end: number;
}

export const lengthOf = ({ start, end }: Span): number => end - start;

/** A stretch of speech. */
export interface SpeechSpan extends Span {
  /** In a window whose pauses have been shortened: how long the next one lasted in the recording. */
  pauseAfter?: number;
}

/** Audio that holds speech, ready for the encoder. Without its `cuts` it lasts up to 30 s. */
export interface AudioWindow extends Span {
  /** Whisper's log-mel, [2 × framesToEncode(ceil(seconds × 50)), mel bins], padded as if with zero samples. */
  mel: Float32Array;
  /** The middles of long pauses, which `mel` leaves out: ordered and apart. */
  cuts?: Span[];
  /** Where in the window there is speech: ordered, apart, not padded, and never empty. */
  speech: SpeechSpan[];
  /** Set where speech had no pause to cut at: the next window starts at this time, a few seconds before `end`. */
  overlapFrom?: number;
  /** With `eachChannel`: whose it is, counted from 0, and its power in each `LEVEL_SECONDS` from `start`. */
  channel?: { index: number; levels: Float32Array };
}

export const LEVEL_SECONDS = 0.1;

/** Samples that may be on another thread. A `Float32Array` will do. */
export interface SampleChannel {
  length: number;
  slice(start: number, end: number): Float32Array<ArrayBuffer> | Promise<Float32Array<ArrayBuffer>>;
}

/** Audio as the audio worker takes it. */
export type AudioSource =
  | { kind: 'blob'; blob: Blob }
  | { kind: 'url'; url: string }
  | { kind: 'samples'; channels: SampleChannel[]; sampleRate: number; rateIsAssumed?: boolean; release?: () => void };

/** One of a recording's sound tracks. */
export interface SoundTrack {
  /** Counted from 1, as the option `track` takes it. */
  number: number;
  /** Its title, where the file gives one. */
  name?: string;
  /** As the file has it, such as `deu` or `en-US`. */
  language?: string;
  /** The codec's name in words, such as `AAC`. */
  codec: string;
  channels: number;
  /** Whether a player would take it. */
  default: boolean;
  /** Whether it can be decoded in this browser. */
  readable: boolean;
}

/** A sound track's number, or all that can be decoded, mixed. */
export type TrackChoice = number | 'all';

/** How to read a recording. */
export interface ReadOptions {
  /** By default, the first with speech, beginning with the one that a player would take. */
  track?: TrackChoice;
  /** Seconds to pass over. Times stay those of the whole recording. */
  start?: number;
  /** The time at which the recording is taken to end. */
  end?: number;
  /** Gives windows of each channel by itself, and not of their mix. Each channel's come in order. */
  eachChannel?: boolean;
  /** Where the decoders that are files of their own are. */
  decoders?: DecoderUrls;
}

/** One step through a recording. */
export interface AudioStep {
  /** Absent on the last step, and on steps that only report progress through a long silence. */
  window?: AudioWindow;
  /** Live only: the window is still growing, and a later step repeats it with more audio. */
  partial?: boolean;
  /** With `partial`: the speaker has paused, and if they say no more, this very window comes again as the final one. */
  paused?: boolean;
  /** Seconds of the recording that the steps so far account for. On the last step, its true length. */
  position: number;
  /** The recording's length in seconds, where the file tells it. */
  duration?: number;
  /** The share of the input that the steps so far account for, from 0 to 1; 0 when live. */
  progress: number;
  /** Those that arose since the step before. */
  warnings: Warning[];
  done: boolean;
}

/** A recording's steps. The last is the return value. */
export type Steps = AsyncGenerator<AudioStep, AudioStep>;

/** Hands out a recording's windows in order. It reads no further ahead than it must. */
export interface WindowReader {
  /** Live only: `from` is a time in a pause of the open window, before which the text has been settled. */
  next(from?: number): Promise<AudioStep>;
  /** Takes back the log-mel of windows that are done with, and leaves it empty. */
  discard?(windows: readonly AudioWindow[]): void;
  close(): void;
}
