import type { LoadProgress } from '../../client/types.ts';
import type { SottoError, Warning } from '../../errors.ts';
import type { Phrase } from '../../phrases/types.ts';
import type { Segment, Transcript } from '../../transcript/types.ts';

/** What an element is doing. `loading` covers waiting for the microphone and for the model. */
export type TranscriberState = 'idle' | 'loading' | 'recording' | 'transcribing';

/** The events of both elements. All bubble, and cross shadow roots. */
export interface SottoEventMap {
  'sotto-state': CustomEvent<TranscriberState>;
  'sotto-progress': CustomEvent<{ stage: LoadProgress['stage'] | 'transcribe'; progress: number }>;
  'sotto-partial': CustomEvent<string>;
  'sotto-segment': CustomEvent<Segment>;
  'sotto-transcript': CustomEvent<Transcript>;
  'sotto-phrases': CustomEvent<readonly Phrase[]>;
  'sotto-warning': CustomEvent<Warning>;
  'sotto-error': CustomEvent<SottoError>;
}

/** Fires one of those events. */
export type Emit = <Type extends keyof SottoEventMap>(type: Type, detail: SottoEventMap[Type]['detail']) => void;
