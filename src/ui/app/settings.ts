import { type CueLimits, DEFAULT_CUE_LIMITS } from '../../transcript/cues.ts';
import type { BackendChoice } from '../components/shared-model.ts';
import { Observable } from '../observable.ts';
import { LocalRecord } from '../storage.ts';
import type { JobChoices } from './library/types.ts';
import { notices } from './notices.ts';

/** What Record takes: the microphone, a shared tab or screen, or both. */
export type SoundSource = 'microphone' | 'share' | 'both';

export interface Choices extends CueLimits {
  /** A folder under `models/`, or an `hf://` URL; empty for the default. */
  model: string;
  backend: BackendChoice;
  language: string;
  translate: boolean;
  /** Whether files and finished dictations get speakers. */
  speakers: boolean;
  source: SoundSource;
  microphone: string;
  /** Whether the microphone goes without echo cancellation, noise suppression and gain control. */
  rawAudio: boolean;
  theme: 'system' | 'light' | 'dark';
  /** False after the user has removed the model, which then stays away until it is needed. */
  loadAtStart: boolean;
  /** Whether a document's paragraphs open with their times. */
  times: boolean;
  /** Whether exports, copies and subtitles name the speakers. */
  speakerLabels: boolean;
}

const DEFAULTS: Choices = {
  model: '',
  backend: 'auto',
  language: 'auto',
  translate: false,
  speakers: true,
  source: 'microphone',
  microphone: '',
  rawAudio: false,
  theme: 'system',
  loadAtStart: true,
  times: true,
  speakerLabels: true,
  ...DEFAULT_CUE_LIMITS,
};

class Settings extends Observable {
  readonly #record = new LocalRecord<Choices>('sotto-settings');
  values: Choices = { ...DEFAULTS, ...this.#record.read() };

  get jobChoices(): JobChoices {
    const { language, translate } = this.values;
    return { language, translate };
  }

  get cueLimits(): CueLimits {
    const { maxLineLength, maxLines } = this.values;
    return { maxLineLength, maxLines };
  }

  set(choices: Partial<Choices>): void {
    this.values = { ...this.values, ...choices };
    const problem = this.#record.write(choices, 'your settings');
    if (problem) notices.warnOnce(problem);
    this.notify();
  }
}

/** The user's choices, kept in localStorage. */
export const settings = new Settings();
