import type { Span } from '../audio/types.ts';
import type { Warning } from '../errors.ts';
import type { Challenger, LanguageHistory } from '../languages/detection/history.ts';
import type { LanguageSettings } from '../languages/settings.ts';
import type { Cost } from '../model/meter.ts';
import type { SpacedWord } from '../transcript/words.ts';

/** How text is drawn from the model. */
export type DecodingMode = 'auto' | 'sequential' | 'parallel' | 'diffusion' | 'sketch';

/** A job's options, checked and complete. */
export interface DecodeSettings extends LanguageSettings {
  task: 'transcribe' | 'translate';
  prompt: string;
  beams: number;
  decoding: DecodingMode;
  /** As `packPhrases` writes them. */
  phrases: string;
  phraseAttention?: boolean;
  /** If given, each utterance is written as one of these, or not at all. */
  commands?: readonly string[];
}

/** All that decoding a window depends on, so that any worker can take up a job at any window. */
export interface WindowRequest extends DecodeSettings {
  /** From the job's earlier windows. */
  history: LanguageHistory;
  /** For each window, what was said before it. */
  contexts?: string[];
  /** In aligning: the part of the script that the window probably holds, and the last words `heard` before it. */
  passage?: { text: string; heard: string };
  /** The tokens of an earlier, shorter state of this window. */
  earlier?: readonly number[];
  /** The window will come again with more audio, so no retry is worth its time. */
  partial?: boolean;
}

/** What was decoded from one window. */
export interface DecodedText {
  words: SpacedWord[];
  /** With several beams, the other texts that the search found, best first. Their words have no times. */
  alternatives?: SpacedWord[][];
  tokens: number[];
  challenger?: Challenger;
  /** Speech that no attempt found words in. */
  unwritten?: Span[];
  /** With `commands`: the words of each that was heard, and how many other utterances there were. */
  commands?: { heard: SpacedWord[][]; others: number };
}

export interface WindowResult extends DecodedText {
  warnings: Warning[];
  cost: Cost;
  /** With a `passage`: by their keys, the probabilities of its units that were not written. */
  chances?: ReadonlyMap<string, number>;
  /** How many windows the job may now send at once. */
  batchSize: number;
}
