import type { TranscribeOptions } from '../../../client/types.ts';
import type { Warning } from '../../../errors.ts';
import type { Stats } from '../../../transcript/types.ts';
import type { LineChange } from '../../components/transcript/lines.ts';

/** What the user chose for a job. It is kept with the transcript, so that an interrupted job goes on in the same way. */
export interface JobChoices {
  language: string;
  translate: boolean;
  /** A folder under `models/`. Default: the one in the settings. */
  model?: string;
  /** The ids of phrase lists. Default: those that are switched on. */
  lists?: string[];
  track?: number | 'all';
  /** For a file. Default: as the settings say. */
  speakers?: TranscribeOptions['speakers'];
}

/** A text or subtitle file, as it was opened. */
export interface ScriptFile {
  name: string;
  text: string;
}

/** What the library lists of a transcript. */
export interface Entry {
  id: string;
  title: string;
  created: number;
  duration: number;
  /** The spoken language. */
  language: string;
  /** The first words. */
  preview: string;
  warnings: Warning[];
  /** Up to which second the sound has been transcribed; null once all of it has. */
  resumeAt: number | null;
  /** Where its sound is stored. The versions of a transcript share one copy. */
  soundId: string;
  /** The file that it was made from. A dictation has none. */
  file?: { name: string; size: number };
  choices?: JobChoices;
  /** The text that its sound is to be timed to. It is kept only until that is done. */
  script?: ScriptFile;
  /** What the user has called speakers 1, 2 and so on. One with an empty name has none. */
  speakerNames?: string[];
  /** The name of the model that made the text. */
  modelName?: string;
  /** What the app has to say of how it was made, such as a choice that the model could not follow. */
  notes?: string[];
  /** The id of the version that it was made to replace. */
  earlier?: string;
  stats?: Stats;
}

/** A file in one piece, or a dictation in many. */
export interface Sound {
  pieces: ReadonlyMap<number, Blob>;
  peaks?: Uint8Array;
}

export const NO_SOUND: Sound = { pieces: new Map() };

/**
 * Changes are small and separate, so text is saved as it arrives and two tabs never overwrite each other's work.
 * Each is stored whole or not at all. The `id` is a transcript's, or for `audio` and `peaks` a sound's.
 */
export type Change = { id: string } & (
  | { kind: 'create'; entry: Entry; lines: LineChange[]; pieces: [key: number, piece: Blob][] }
  | { kind: 'update'; patch: Partial<Entry>; lines: LineChange[] }
  | { kind: 'audio'; key: number; audio: Blob }
  | { kind: 'peaks'; peaks: Uint8Array }
  | { kind: 'delete'; soundId: string }
);
