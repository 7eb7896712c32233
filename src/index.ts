export type { SampleChunks } from './audio/sources/chunks.ts';
export type { SampledAudio } from './audio/sources/samples.ts';
export type { SoundTrack } from './audio/types.ts';
export { openMicrophone } from './client/microphone.ts';
export { createTranscriber } from './client/transcriber.ts';
export type {
  AlignOptions,
  Alternative,
  AudioInput,
  ListenOptions,
  LiveInput,
  LiveOptions,
  LiveTranscription,
  LiveUpdate,
  LoadProgress,
  MicrophoneOptions,
  SpeakerOptions,
  TranscribeOptions,
  TranscribeProgress,
  Transcriber,
  TranscriberOptions,
  Utterance,
} from './client/types.ts';
export type { DecodingMode } from './decoding/types.ts';
export { SottoError, type SottoErrorCode, type Warning, type WarningCode } from './errors.ts';
export { parsePhrases } from './phrases/parse/parse.ts';
export type { Phrase } from './phrases/types.ts';
export { format, type TranscriptFormat } from './transcript/format.ts';
export type { FormatOptions } from './transcript/format-options.ts';
export type { BackendName, RetryName, Segment, Stats, Transcript, Word } from './transcript/types.ts';
