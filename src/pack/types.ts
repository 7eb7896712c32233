import type { Warning } from '../errors.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';

/** The ids that steer decoding. */
export interface SpecialTokens {
  /** Every id from this one up is a control token. */
  endOfText: number;
  startOfTranscript: number;
  startOfPrevious: number;
  noSpeech: number;
  noTimestamps: number;
  transcribe: number;
  translate: number;
  /** By language code. Empty for an English-only model. */
  languages: Record<string, number>;
  /** Never decoded. */
  suppressed: number[];
  /** Never decoded first. */
  suppressedAtStart: number[];
}

/** What a model was trained to do, which may be less than it has tokens for. */
export interface Capabilities {
  languages: string[];
  /** Whether it turns other languages into English. */
  translates: boolean;
  /** A fine-tune's own language, which is used in place of detection. */
  defaultLanguage?: string;
  /** False where the no-speech probability is near zero even on silence, as turbo's is. */
  tellsSilence?: boolean;
  /** False where earlier text in the prompt makes the model loop, as it does Distil-Whisper. */
  takesContext?: boolean;
  /** Set by `quantize --languages`: the model can still name any language, but can write only its own. */
  isReduced?: boolean;
}

/** A pack, checked and in memory. */
export interface Pack {
  name: string;
  /** The size of its weights and tokenizer. */
  bytes: number;
  weights: WhisperWeights;
  tokens: SpecialTokens;
  capabilities: Capabilities;
  /** The parsed `tokenizer.json`. */
  tokenizer: object;
  /** The names of the adapters that the pack offers. */
  adapters: string[];
  adapterLanguage: string;
  /** Fetches, checks and stores an adapter's file. `loadPack` waits for none, and begins the sketcher's download. */
  readAdapter(name: string): Promise<Uint8Array>;
  /** Frees the shards at once. Every layer's INT8 values are then empty, but for the embedding's. */
  freeShards(): void;
}

export interface PackLoadOptions {
  onProgress?: (loadedBytes: number, totalBytes: number) => void;
  onWarning?: (warning: Warning) => void;
  /** Brings a model from the hub into storage. It is called only if the model is not there whole. */
  fetchFromHub?: () => Promise<void>;
  signal?: AbortSignal;
}

/** The `index.json` that `sotto pull` keeps beside the packs' folders. */
export interface PackIndex {
  version: 1;
  /** `folder` is a plain name, not yet escaped for a URL. `bytes` is the first download, which has no adapters. */
  packs: { name: string; folder: string; bytes: number; languages: string[] }[];
}
