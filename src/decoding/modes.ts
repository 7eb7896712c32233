import type { AdapterName } from './adapters.ts';
import { DENOISING, RESCORING, type Refinement } from './diffusion/refine.ts';
import type { DecodingMode } from './types.ts';

/** What a decoding mode does. */
export interface Mode {
  /** The adapters that it is made of, so that it warns where it lacks them. */
  needs: readonly AdapterName[];
  /** Whether passes carry drafted rows. */
  drafts: boolean;
  /** Whether drafts are wide on every device, and not only where rows are cheap. */
  isAlwaysWide: boolean;
  /** Whether a file's windows may share passes, where drafts are wide. */
  batches: boolean;
  /** What takes the place of the verified search, where there is a sketch. */
  refinement?: Refinement;
}

// biome-ignore format: a table
export const MODES: Readonly<Record<DecodingMode, Mode>> = {
  auto:       { needs: [],                       drafts: true,  isAlwaysWide: false, batches: true },
  sequential: { needs: [],                       drafts: false, isAlwaysWide: false, batches: false },
  parallel:   { needs: ['sketcher', 'denoiser'], drafts: true,  isAlwaysWide: true,  batches: true },
  sketch:     { needs: ['sketcher'],             drafts: true,  isAlwaysWide: true,  batches: false, refinement: RESCORING },
  diffusion:  { needs: ['sketcher', 'denoiser'], drafts: true,  isAlwaysWide: true,  batches: false, refinement: DENOISING },
};
