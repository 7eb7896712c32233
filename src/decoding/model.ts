import { SottoError } from '../errors.ts';

import {
  align,
  createDecoderState,
  decode,
  encode,
  type FeatureAdapter,
  keyBiasFor,
  rememberAudio,
} from '../networks/whisper.ts';
import type { DecoderWeights, DenoiserWeights, WhisperDimensions } from '../networks/whisper-weights.ts';
import { nextPass } from '../ops/follow-up.ts';
import type { Backend, DeviceMatrix, EncoderNetwork, Feeds, Pass, Program, SketcherNetwork } from '../ops/ops.ts';
import type { Matrix } from '../ops/weights.ts';
import type { Pack, SpecialTokens } from '../pack/types.ts';
import { bannedTokens } from './filters.ts';
import type { PassResults } from './prefix-tree.ts';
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
  readonly embeddings: Pick<DecoderWeights, 'embedding' | 'embeddingOffset'>;
  readonly backend: Backend;
  /** Encodes a window for the passes that follow. */
  hear(mel: Matrix): Promise<void>;
  /** A pass and its follow-ups. Canvas rows need `addDenoiser` first. `aligned` is heeded where it saves a round trip. */
  pass(pass: Pass, extras?: Pick<Feeds, 'followUps' | 'aligned'>): Promise<PassResults>;
  /** Each alignment head's attention logits, for the slots of rows that earlier passes decoded. */
  align(slots: readonly number[]): Promise<Matrix[]>;
  addDenoiser(denoiser: DenoiserWeights): Promise<void>;
  /** Compiles a network whose input `features` is the encoded frames of the window held, without the tail. */
  compileSketcher<Output extends string>(
    network: SketcherNetwork<Output>,
  ): Promise<() => Promise<Record<Output, Matrix>>>;
  /** Compiles a way to hear the window held once more, through `adapt`, whose own inputs have a row for each feature's. */
  compileRehearing(
    adapt: FeatureAdapter,
  ): Promise<(inputsFor: (rows: number) => Record<string, Matrix>) => Promise<void>>;
}

export async function compileModel(pack: Pack, backend: Backend, compileEncoder: EncoderCompiler): Promise<Model> {
  const { weights, tokens } = pack;
  const state = createDecoderState(weights, CACHE_SLOTS);
  const banned = bannedTokens(tokens, weights.dimensions.vocabulary);
  const compileDecoder = (denoiser?: DenoiserWeights): Promise<Program<'choices'>> =>
    backend.compile((ops) => ({
      choices: ops.select(decode(ops, weights, state, denoiser), banned),
      ...(backend.queuesPasses && !denoiser && align(ops, weights, state)),
    }));

  const encoder = await compileEncoder((ops) => encode(ops, weights));
  // Side by side, so that a GPU's driver can compile all their shaders at once.
  const [memory, decoder, aligner] = await Promise.all([
    backend.compile((ops) => rememberAudio(ops, weights, state)),
    compileDecoder(),
    backend.compile((ops) => align(ops, weights, state)),
  ]);
  let denoisingDecoder: Program<'choices'> | undefined;
  let held: { features: Matrix | DeviceMatrix; keyBias: Matrix; frames: number } | undefined;
  const heard = (): NonNullable<typeof held> => {
    if (!held) throw new SottoError('internal', 'The model was asked about audio before it had any; please report it.');
    return held;
  };

  return {
    dimensions: weights.dimensions,
    tokens,
    vocabulary: new Vocabulary(pack.tokenizer, tokens.endOfText),
    embeddings: weights.decoder,
    backend,
    async hear(mel) {
      if (held && 'release' in held.features) held.features.release();
      held = undefined;
      const frames = mel.rows / 2;
      const keyBias = keyBiasFor(frames, weights.tail);
      const { features } = await encoder.run({ inputs: { mel, keyBias } });
      held = { features, keyBias, frames };
      await memory.run({ inputs: { features, keyBias } });
    },
    async pass(first, { followUps = [], aligned } = {}) {
      const program = first.rows.some(({ kind }) => kind) ? denoisingDecoder : decoder;
      if (!program) throw new SottoError('internal', 'A canvas was drafted without a denoiser; please report it.');
      const { choices, ...heads } = await program.run({
        pass: first,
        ...(backend.queuesPasses && { followUps, aligned }),
      });
      const rowsFrom = (row: number, rows: number): Matrix => ({
        ...choices,
        rows,
        data: choices.data.subarray(row * choices.width),
      });
      const passes = [{ pass: first, choices: rowsFrom(0, first.scored) }];
      let read = first.scored;
      for (const followUp of followUps) {
        const last = passes[passes.length - 1];
        const pass = nextPass(last.pass, last.choices, followUp);
        passes.push({
          pass,
          choices: backend.queuesPasses ? rowsFrom(read, pass.scored) : (await program.run({ pass })).choices,
        });
        read += pass.scored;
      }
      return { passes, heads: aligned && Object.values(heads) };
    },
    align: async (aligned) => Object.values(await aligner.run({ aligned })),
    async addDenoiser(denoiser) {
      denoisingDecoder = await compileDecoder(denoiser);
    },
    async compileSketcher(network) {
      const program = await backend.compileSketcher(network);
      return () => {
        const { features, frames } = heard();
        return program.run({ inputs: { features: { ...features, rows: frames - (frames % 2) } } });
      };
    },
    async compileRehearing(adapt) {
      const program = await backend.compile((ops) => rememberAudio(ops, weights, state, adapt));
      return async (inputsFor) => {
        const { features, keyBias } = heard();
        await program.run({ inputs: { ...inputsFor(features.rows), features, keyBias } });
      };
    },
  };
}
