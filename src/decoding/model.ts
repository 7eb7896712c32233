import { align, createDecoderState, decode, encode, keyBiasFor, rememberAudio } from '../networks/whisper.ts';
import type { WhisperDimensions } from '../networks/whisper-weights.ts';
import type { Backend, DeviceMatrix, EncoderNetwork, Pass, Program } from '../ops/ops.ts';
import type { Matrix } from '../ops/weights.ts';
import type { Pack, SpecialTokens } from '../pack/types.ts';
import { bannedTokens } from './filters.ts';
import { Vocabulary } from './vocabulary.ts';

/** Room for a prompt, eight beams and a draft. */
export const CACHE_SLOTS = 2304;

export type EncoderCompiler = <Output extends string>(
  network: EncoderNetwork<Output>,
) => Promise<Program<Output, Matrix | DeviceMatrix>>;

/** Whisper, compiled. It holds one window's audio at a time. */
export interface Model {
  readonly dimensions: WhisperDimensions;
  readonly tokens: SpecialTokens;
  readonly vocabulary: Vocabulary;
  /** Encodes a window for the passes that follow. */
  hear(mel: Matrix): Promise<void>;
  /** The result of `DecoderOps.select`. */
  pass(pass: Pass): Promise<Matrix>;
  /** Each alignment head's attention logits, for rows that earlier passes decoded. */
  align(pass: Pass): Promise<Matrix[]>;
}

export async function compileModel(pack: Pack, backend: Backend, compileEncoder: EncoderCompiler): Promise<Model> {
  const { weights } = pack;
  const state = createDecoderState(weights, CACHE_SLOTS);
  const banned = bannedTokens(pack.tokens, weights.dimensions.vocabulary);
  const programs = {
    encoder: await compileEncoder((ops) => encode(ops, weights)),
    memory: await backend.compile((ops) => rememberAudio(ops, weights, state)),
    decoder: await backend.compile((ops) => ({ choices: ops.select(decode(ops, weights, state), banned) })),
    aligner: await backend.compile((ops) => align(ops, weights, state)),
  };
  return {
    dimensions: weights.dimensions,
    tokens: pack.tokens,
    vocabulary: new Vocabulary(pack.tokenizer, pack.tokens.endOfText),
    ...runners(programs, weights.tail.frames),
  };
}

interface Programs {
  encoder: Program<'features', Matrix | DeviceMatrix>;
  memory: Program<never>;
  decoder: Program<'choices'>;
  aligner: Program<string>;
}

/** Apart from `compileModel`, so that these closures do not keep the pack's bytes alive. */
function runners(programs: Programs, tailFrames: readonly number[]): Pick<Model, 'hear' | 'pass' | 'align'> {
  return {
    async hear(mel) {
      const keyBias = keyBiasFor(mel.rows / 2, { frames: tailFrames });
      const { features } = await programs.encoder.run({ inputs: { mel, keyBias } });
      try {
        await programs.memory.run({ inputs: { features, keyBias } });
      } finally {
        if ('release' in features) features.release();
      }
    },
    pass: async (pass) => (await programs.decoder.run({ pass })).choices,
    align: async (pass) => Object.values(await programs.aligner.run({ pass })),
  };
}
