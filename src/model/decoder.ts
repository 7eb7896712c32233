import { SottoError } from '../errors.ts';
import { align, type DecoderState, decode } from '../networks/whisper.ts';
import type { DenoiserWeights } from '../networks/whisper-weights.ts';
import type { DecoderOps, Feeds, Program, SketcherNetwork } from '../ops/ops.ts';
import type { Speller } from '../ops/spelling.ts';
import { type EncodedAudio, withSketcherInputs } from './encodings.ts';
import type { ModelParts } from './lane.ts';
import { PassCosts } from './pass-costs.ts';
import { followThrough, type RunPass, rowsOf } from './pass-results.ts';

/** The decoder's passes over one lane. */
export interface Decoder {
  /** A pass and its follow-ups. Canvas rows need `addDenoiser` first, and spelled rows `addSketcher`. */
  pass: RunPass;
  /** Of plain passes whose rows were all scored. */
  readonly passCosts: PassCosts;
  addDenoiser(denoiser: DenoiserWeights): Promise<void>;
  /** Only where the back end can sketch in the same run as a pass. */
  addSketcher?(sketcher: SketcherNetwork<'frames'>, speller: Speller): Promise<void>;
}

/** Runs each follow-up as a call of its own. */
function oneByOne(program: Program<'choices'>): RunPass {
  return async (pass, { followUps = [] }) => ({
    passes: await followThrough(pass, followUps, async (own) => (await program.run({ pass: own })).choices),
  });
}

/** Runs a pass, its follow-ups and its alignment in one round trip. */
function queued(program: Program<'choices'>): RunPass {
  return async (pass, { followUps = [], aligned }) => {
    const { choices, ...heads } = await program.run({ pass, followUps, aligned });
    const passes = await followThrough(pass, followUps, ({ scored }, step) =>
      rowsOf(choices, step && pass.scored + (step - 1) * scored, scored),
    );
    return { passes, heads: aligned && Object.values(heads) };
  };
}

/** Sketches a window, and runs and aligns a pass that is drafted from that, in one round trip. */
function opening(program: Program<'choices' | 'frames' | 'tokens'>, encoded: () => EncodedAudio): RunPass {
  return async (pass, { aligned, spelled }) => {
    const run = (inputs: Feeds['inputs']) => program.run({ inputs, pass, aligned, spelled });
    const { choices, frames, tokens, ...heads } = await withSketcherInputs(encoded(), run);
    const own = [...tokens.data].filter((token) => token >= 0);
    return { passes: [{ pass, choices }], heads: aligned && Object.values(heads), spelled: { frames, tokens: own } };
  };
}

/** `encoded` gives the window that the lane of `state` holds. */
export async function compileDecoder(
  { weights, backend, banned }: ModelParts,
  state: DecoderState,
  encoded: () => EncodedAudio,
): Promise<Decoder> {
  const network =
    (denoiser?: DenoiserWeights) =>
    <T>(ops: DecoderOps<T>): { choices: T } => ({
      choices: ops.select(decode(ops, weights, state, denoiser), banned),
      ...(backend.queuesPasses && !denoiser && align(ops, weights, state)),
    });
  async function compile(denoiser?: DenoiserWeights): Promise<RunPass> {
    const program = await backend.compile(network(denoiser));
    return backend.queuesPasses ? queued(program) : oneByOne(program);
  }
  const plain = await compile();
  let denoising: RunPass | undefined;
  let sketching: RunPass | undefined;
  const passCosts = new PassCosts();
  const { compileOpening } = backend;
  return {
    passCosts,
    async pass(pass, extras) {
      const run = extras.spelled !== undefined ? sketching : pass.rows.some(({ kind }) => kind) ? denoising : plain;
      if (!run) throw new SottoError('internal', 'A pass was drafted without its adapter; please report it.');
      const start = performance.now();
      const results = await run(pass, extras);
      const isTypical = run === plain && results.passes.length === 1 && pass.scored === pass.rows.length;
      if (isTypical) passCosts.record(pass.scored, performance.now() - start);
      return results;
    },
    async addDenoiser(denoiser) {
      denoising = await compile(denoiser);
    },
    addSketcher:
      compileOpening &&
      (async (sketcher, speller) => {
        sketching = opening(await compileOpening(sketcher, speller, network()), encoded);
      }),
  };
}
