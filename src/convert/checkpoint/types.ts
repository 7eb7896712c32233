import { SottoError } from '../../errors.ts';
import type { AlignmentHead, WhisperDimensions } from '../../networks/whisper-weights.ts';
import type { SpecialTokens } from '../../pack/types.ts';
import type { LargeFile } from '../folder.ts';
import type { StoredTensor } from './stored-tensor.ts';

/** What each checkpoint format yields. */
export interface StoredModel {
  /** Takes a tensor's name in a pack. */
  tensor(name: string): StoredTensor | undefined;
  encoderHeads: number;
  decoderHeads: number;
  /** The rest are as found in the checkpoint's settings, unchecked. */
  alignmentHeads: unknown;
  suppressed: unknown;
  suppressedAtStart: unknown;
  language: unknown;
}

/** A Whisper checkpoint, whatever its format. */
export interface Checkpoint {
  /** What errors call it. */
  name: string;
  /** The files that hold its weights. */
  files: LargeFile[];
  tensor: StoredModel['tensor'];
  dimensions: WhisperDimensions;
  tokens: SpecialTokens;
  alignmentHeads: AlignmentHead[];
  /** A fine-tune's own language, as its settings name it. */
  language: unknown;
  /** The parsed `tokenizer.json`. */
  tokenizer: object;
}

/** The error for a checkpoint's file that cannot be used. `fault` is worded to follow the path. */
export function invalidCheckpoint(path: string, fault: string, remedy = 'Download or export it again.'): SottoError {
  return new SottoError('checkpoint-invalid', `${path} ${fault}. ${remedy}`);
}
