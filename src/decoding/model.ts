import { SottoError } from '../errors.ts';

import { align, createDecoderState, decode, encode, keyBiasFor, rememberAudio } from '../networks/whisper.ts';
import type { DenoiserWeights, WhisperDimensions } from '../networks/whisper-weights.ts';
import type { Backend, DecoderNetwork, DeviceMatrix, EncoderNetwork, Pass, Program } from '../ops/ops.ts';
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
  /** The result of `DecoderOps.select`. Canvas rows need `addDenoiser` first. */
  pass(pass: Pass): Promise<Matrix>;
  /** Each alignment head's attention logits, for rows that earlier passes decoded. */
  align(pass: Pass): Promise<Matrix[]>;
  addDenoiser(denoiser: DenoiserWeights): Promise<void>;
  /** Compiles a network whose input `features` is the encoded frames of the window held, without the tail. */
  compileOnFeatures<Output extends string>(
    network: DecoderNetwork<Output>,
  ): Promise<() => Promise<Record<Output, Matrix>>>;
}

export async function compileModel(pack: Pack, backend: Backend, compileEncoder: EncoderCompiler): Promise<Model> {
  const { weights, tokens } = pack;
  const state = createDecoderState(weights, CACHE_SLOTS);
  const banned = bannedTokens(tokens, weights.dimensions.vocabulary);
  const compileDecoder = (denoiser?: DenoiserWeights): Promise<Program<'choices'>> =>
    backend.compile((ops) => ({ choices: ops.select(decode(ops, weights, state, denoiser), banned) }));

  const encoder = await compileEncoder((ops) => encode(ops, weights));
  const memory = await backend.compile((ops) => rememberAudio(ops, weights, state));
  const decoder = await compileDecoder();
  const aligner = await backend.compile((ops) => align(ops, weights, state));
  let denoisingDecoder: Program<'choices'> | undefined;
  let held: Matrix | DeviceMatrix | undefined;

  return {
    dimensions: weights.dimensions,
    tokens,
    vocabulary: new Vocabulary(pack.tokenizer, tokens.endOfText),
    async hear(mel) {
      if (held && 'release' in held) held.release();
      held = undefined;
      const frames = mel.rows / 2;
      const keyBias = keyBiasFor(frames, weights.tail);
      const { features } = await encoder.run({ inputs: { mel, keyBias } });
      held = { ...features, rows: frames - (frames % 2) };
      await memory.run({ inputs: { features, keyBias } });
    },
    async pass(pass) {
      const program = pass.rows.some(({ kind }) => kind) ? denoisingDecoder : decoder;
      if (!program) throw new SottoError('internal', 'A canvas was drafted without a denoiser; please report it.');
      return (await program.run({ pass })).choices;
    },
    align: async (pass) => Object.values(await aligner.run({ pass })),
    async addDenoiser(denoiser) {
      denoisingDecoder = await compileDecoder(denoiser);
    },
    async compileOnFeatures(network) {
      const program = await backend.compile(network);
      return () => program.run({ inputs: held && { features: held } });
    },
  };
}
