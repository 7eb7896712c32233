import type { Warning } from '../../errors.ts';
import type { Meter } from '../../model/meter.ts';
import type { Model } from '../../model/model.ts';
import type { Biasing } from '../../phrases/biasing.ts';
import type { DraftBudget } from '../drafting/budget.ts';
import type { Sketcher } from '../drafting/sketcher.ts';
import type { Mode } from '../modes.ts';
import type { Prompt } from './prompt.ts';
import type { PromptCache } from './prompt-cache.ts';

/** What stays the same through a window's first attempt and its retries. */
export interface DecodingContext {
  model: Model;
  meter: Meter;
  mode: Mode;
  prompt: Prompt;
  /** Absent in a batch, whose windows each have a cache of their own. */
  promptCache?: PromptCache;
  /** Added to as the window is decoded. */
  warnings: Warning[];
  biasing?: Biasing;
  sketcher?: Sketcher;
  budget: DraftBudget;
  /** Gets the denoiser ready if it is to draft where there is no sketch, and tells whether it can. */
  canDraftFromMasks(): Promise<boolean>;
  /** Whether to sketch before the language is known, which saves a pass if it is the sketcher's. */
  sketchesEarly: boolean;
  /** How many splits led to this window. */
  depth?: number;
  onSketch?: (text: string) => void;
}
