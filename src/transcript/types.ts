import type { Warning } from '../errors.ts';

/** Where the model runs. */
export type BackendName = 'webgpu' | 'wasm';

/** One word with its punctuation, and no surrounding space. Times are seconds into the recording. */
export interface Word {
  start: number;
  end: number;
  text: string;
  /** The model's probability for the word, from 0 to 1. */
  confidence: number;
  /** The listed phrase that this word is, or is part of. */
  phrase?: string;
}

/** About one sentence. It never spans a long pause. */
export interface Segment {
  start: number;
  end: number;
  text: string;
  /** The mean confidence of its words, from 0 to 1. */
  confidence: number;
  /** The mean log-probability of the tokens of its window, as in Whisper. The unverified modes give none. */
  avgLogprob?: number;
  /** Whisper's probability that its window holds no speech. The unverified modes give none. */
  noSpeechProb?: number;
  /** The language spoken in it, as Whisper's code. Transcripts from older versions of Sotto lack this. */
  language?: string;
  /** With the option `speakers`: who says it, counted from 1 in order of first appearance. */
  speaker?: number;
  /** The listed phrases that were heard in it, if any. */
  phrases?: string[];
  /** Makes the segment one subtitle with these lines, however long. They are ignored unless they spell its `text`. */
  lines?: string[];
  /** Present with `words: true`. Each word's text occurs in the segment's text, in order. */
  words?: Word[];
}

/** Why a window was decoded again. */
export type RetryName =
  'context' | 'language' | 'unfinished' | 'loop' | 'repeats' | 'sketch' | 'gap' | 'echo' | 'missed' | 'unlikely';

/** What a transcript cost. */
export interface Stats {
  /** The back end that decoded the last window. */
  backend: BackendName;
  /** The tokens that were decoded, including each window's end-of-text token. */
  tokens: number;
  /** How many times the decoder ran, for any purpose. */
  decoderPasses: number;
  /** How many retries each rule caused. Transcripts from older versions of Sotto lack this. */
  retries?: Partial<Record<RetryName, number>>;
  /** Milliseconds in each stage. `total` runs from the job's start to its end. */
  ms: { encoder: number; decoder: number; phrases: number; total: number };
}

/** The text of a recording. */
export interface Transcript {
  text: string;
  /** The language that was spoken longest, as Whisper's code, such as `en`; `und` when there was no speech to tell it from. */
  language: string;
  /** The recording's length in seconds. */
  duration: number;
  segments: Segment[];
  warnings: Warning[];
  stats: Stats;
}
