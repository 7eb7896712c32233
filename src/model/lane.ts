import { SottoError } from '../errors.ts';
import { align, createDecoderState, type DecoderState, rememberAudio } from '../networks/whisper.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import type { Backend } from '../ops/ops.ts';
import type { Matrix } from '../ops/weights.ts';
import { type EncodedAudio, type Encodings, release } from './encodings.ts';

/** Room in the key-value cache for a prompt, eight beams and a draft. */
export const CACHE_SLOTS = 2304;

/** What every lane of a model is compiled from. */
export interface ModelParts {
  weights: WhisperWeights;
  backend: Backend;
  encodings: Encodings;
  /** As `bannedTokens` makes it. */
  banned: Uint8Array;
}

/** What the decoder holds of one window. A batch has a lane for each of its windows. */
export interface Lane {
  readonly state: DecoderState;
  /** Encodes a window for the passes that follow. `unpaired` is as in `Feeds`. */
  encode(mel: Matrix, unpaired?: boolean): Promise<void>;
  /** The window that was encoded last. */
  encoded(): EncodedAudio;
  /** Each alignment head's logits for the rows of the features, from the slots that earlier passes decoded. */
  align(slots: readonly number[]): Promise<Matrix[]>;
}

export async function compileLane(
  { weights, backend, encodings }: ModelParts,
  state = createDecoderState(weights, CACHE_SLOTS),
): Promise<Lane> {
  const [crossAttention, aligner] = await Promise.all([
    backend.compile((ops) => rememberAudio(ops, weights, state)),
    backend.compile((ops) => align(ops, weights, state)),
  ]);
  let audio: EncodedAudio | undefined;
  function encoded(): EncodedAudio {
    if (audio) return audio;
    throw new SottoError('internal', 'The model was asked about audio before it had any; please report it.');
  }
  return {
    state,
    async encode(mel, unpaired) {
      if (audio) release(audio);
      audio = undefined;
      audio = await encodings.take(mel, unpaired);
      const { features, keyBias } = audio;
      await crossAttention.run({ inputs: { features, keyBias } });
    },
    encoded,
    align: async (aligned) => Object.values(await aligner.run({ aligned })),
  };
}
