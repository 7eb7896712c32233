import type { SampleChunks } from '../audio/sources/chunks.ts';
import type { SampledAudio } from '../audio/sources/samples.ts';
import type { SoundTrack } from '../audio/types.ts';
import type { DecodingMode } from '../decoding/types.ts';
import type { Warning } from '../errors.ts';
import type { Phrase } from '../phrases/types.ts';
import type { BackendName, Segment, Transcript } from '../transcript/types.ts';

/** How far `createTranscriber` has come. */
export interface LoadProgress {
  /** `download` also covers reading a stored pack; `convert` makes a pack of a checkpoint; `prepare` builds the networks. */
  stage: 'download' | 'convert' | 'prepare';
  /** The bytes that have been loaded so far. */
  loaded: number;
  /** The bytes to load in all. */
  total: number;
  /** From 0 to 1. */
  progress: number;
}

/** Options of `createTranscriber`. */
export interface TranscriberOptions {
  /** The URL of a pack's folder, or `hf://owner/name[@revision][/subfolder]` for a model on the hub. Default `/models/base/`. */
  model?: string | URL;
  /** The hub's address, for a `model` that begins with `hf://`. Default `https://huggingface.co`. */
  hub?: string | URL;
  /** Where the decoder runs. `auto` takes WebGPU where it is checked and timed as faster, and wasm otherwise. */
  backend?: 'auto' | BackendName;
  /** Where the encoder runs. `auto` follows a `backend` that is named, and otherwise takes the faster. */
  encoder?: 'auto' | BackendName;
  onProgress?: (progress: LoadProgress) => void;
  /** Receives warnings about the model and its storage. Default: `console.warn`. */
  onWarning?: (warning: Warning) => void;
  /** Stops the loading. */
  signal?: AbortSignal;
}

/** How far `transcribe` has come. */
export interface TranscribeProgress {
  /** Seconds of the recording done. */
  position: number;
  /** The recording's length in seconds, if the file states it. */
  duration: number | undefined;
  /** From 0 to 1, never falling. */
  progress: number;
}

/** Options that `listen` and `transcribe` share. */
export interface ListenOptions {
  /** A code such as `de`, a tag such as `zh-TW`, or a shortlist to detect among. Default `auto`: detected throughout. */
  language?: string | readonly string[];
  /** `translate` gives English text for any spoken language. Default `transcribe`. */
  task?: 'transcribe' | 'translate';
  /** Text to take style and context from, as if it had been said just before. */
  prompt?: string;
  /** The width of the beam search, from 1 (default) to 8. */
  beams?: number;
  /** Whether segments list their words. Default false. */
  words?: boolean;
  /** Names and jargon to listen for. */
  phrases?: readonly (string | Phrase)[];
  /** Whether likely phrases are also mixed into what the decoder hears, by word-piece attention. Default false. */
  phraseAttention?: boolean;
  /** Writes each utterance as one of these, in a segment of its own, or not at all. */
  commands?: readonly string[];
  /** Whether and how tokens are guessed ahead. Default `auto`. `sketch` and `diffusion` can change the text. */
  decoding?: DecodingMode;
  /** Receives each segment once, in order, as soon as it is final. */
  onSegment?: (segment: Segment) => void;
  /** Receives each warning as it arises. The transcript lists them too. */
  onWarning?: (warning: Warning) => void;
  /** Stops the job, which then fails with the code `aborted`. */
  signal?: AbortSignal;
}

/** One possible text for an utterance. */
export type Alternative = Pick<Segment, 'text' | 'confidence' | 'phrases'>;

/** Live speech up to a pause, with its final text. */
export interface Utterance {
  /** None if the sound held no words. */
  segments: Segment[];
  /** With `beams` above 1, other texts for all of it, best first. */
  alternatives: Alternative[];
}

/** Options of `listen`. */
export interface LiveOptions extends ListenOptions {
  /** Is called when an utterance has begun, before it has any text. */
  onSpeechStart?: () => void;
  /** Receives each utterance when its text is final. */
  onUtterance?: (utterance: Utterance) => void;
}

/** Options of `openMicrophone`. */
export interface MicrophoneOptions {
  /** As `enumerateDevices()` gives it. The default microphone stands in for one that has gone. */
  deviceId?: string;
  /** Switches off the browser's echo cancellation, noise suppression and gain control. Default false. */
  rawAudio?: boolean;
}

/** Options of `transcribe`. */
export interface TranscribeOptions extends ListenOptions {
  /** The sound track to read, counted from 1, or `all` to mix them. Default: a player's choice, unless it has no speech. */
  track?: number | 'all';
  /** The time at which to begin. Times still count from the recording's beginning. Default 0. */
  start?: number;
  /** The time at which to stop, as if the recording ended there. */
  end?: number;
  /**
   * Gives each segment its `speaker`: `true` tells them by voice, a number also says how many there are, and `channels`
   * takes each channel for one. By voice they are known only at the end, so `onSegment` has none. Default false.
   */
  speakers?: boolean | number | 'channels';
  onProgress?: (progress: TranscribeProgress) => void;
  /** Receives unverified text for the window being decoded. Each call replaces the one before. */
  onDraft?: (text: string) => void;
}

/** Options of `align`. */
export interface AlignOptions
  extends Pick<TranscribeOptions, 'language' | 'track' | 'start' | 'end' | 'onProgress' | 'onWarning' | 'signal'> {
  /** Words are always listed. */
  words?: true;
  /** Receives each segment once, in order. They all come at the end, since later speech can change an earlier time. */
  onSegment?: (segment: Segment) => void;
}

/** Options of `findSpeakers`. */
export interface SpeakerOptions extends Pick<TranscribeOptions, 'track' | 'onProgress' | 'onWarning' | 'signal'> {
  /** The number of speakers. By default it is estimated. */
  speakers?: true | number;
}

/** A file, its URL, or decoded audio. A bare `Float32Array` is mono samples at 16 kHz. */
export type AudioInput = Blob | URL | string | AudioBuffer | SampledAudio | Float32Array;

/** Sound that is still arriving: a stream such as a microphone's, what an element plays, or chunks of samples. */
export type LiveInput = MediaStream | HTMLMediaElement | SampleChunks;

/** The state of a live transcription. */
export interface LiveUpdate {
  /** All the final text so far. It only ever grows. */
  final: string;
  /** A guess at the speech after `final`, which the next update replaces. */
  partial: string;
}

/** A running live transcription. Iteration ends after `stop()`, or when the input ends. */
export interface LiveTranscription extends AsyncIterable<LiveUpdate> {
  /** Replaces the phrase list for the speech that is not yet final. A bad list is refused, and the old one stays. */
  setPhrases(phrases: readonly (string | Phrase)[]): Promise<void>;
  /** Ends the input, finishes what was said, and gives the whole transcript. A stream's sound tracks are stopped. */
  stop(): Promise<Transcript>;
}

/** A loaded model. Files given at once are queued; live transcriptions take turns with them. */
export interface Transcriber extends AsyncDisposable {
  /** Where the decoder runs now. */
  readonly backend: BackendName;
  /** Why it runs there, in a sentence that can be shown to users. */
  readonly backendReason: string;
  /** The codes of the languages that the model knows. */
  readonly languages: readonly string[];
  /** Whether the model takes `task: 'translate'`. */
  readonly translates: boolean;
  /** A fine-tune's own language, which `language: 'auto'` then means. */
  readonly defaultLanguage: string | undefined;
  /** Turns a recording of up to 24 hours into text. */
  transcribe(audio: AudioInput, options?: TranscribeOptions): Promise<Transcript>;
  /** Gives the exact words of `text` their times in a recording. It refuses a text that is not spoken there. */
  align(audio: AudioInput, text: string, options?: AlignOptions): Promise<Transcript>;
  /** Gives speakers to a recording's segments, without transcribing it again. Those that list words may be split. */
  findSpeakers(audio: AudioInput, segments: readonly Segment[], options?: SpeakerOptions): Promise<Segment[]>;
  /** A recording's sound tracks, from its headers. It does not wait for other jobs. */
  listTracks(audio: AudioInput): Promise<SoundTrack[]>;
  /** Turns sound into text as it arrives. For a media element, times are those of its own clock. */
  listen(input: LiveInput, options?: LiveOptions): Promise<LiveTranscription>;
  /** Fails running and queued jobs with the code `disposed`, and frees the workers and the model. */
  dispose(): Promise<void>;
}
