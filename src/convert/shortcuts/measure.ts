// Chooses the encoder's shortcuts by running it on some speech, a layer at a time. See docs/encoder.md.
import { logMel } from '../../audio/log-mel.ts';
import { FRAMES_PER_SECOND, SAMPLE_RATE, WINDOW_FRAMES } from '../../audio/types.ts';
import { keyBiasFor, pairedFeedForward } from '../../networks/whisper.ts';
import type { LayerShortcuts, WhisperWeights } from '../../networks/whisper-weights.ts';
import type { EncoderOps } from '../../ops/ops.ts';
import type { SimdBackend } from '../../ops/simd/backend.ts';
import type { Matrix } from '../../ops/weights.ts';
import type { Shortcuts } from '../../pack/manifest.ts';
import { encoderLayer } from '../encoder-layers.ts';
import type { Folder } from '../folder.ts';
import { readRefitClip } from '../refit/speech.ts';
import { chooseBands, type Observation } from './bands.ts';
import { SHORTCUTS_REVISION } from './shipped.ts';

/** How many frames the shortcuts are to leave, of the speech that they are measured on. */
export interface FramePlan {
  /** How far through the encoder frames are merged, and what share of them is then left. */
  merges: readonly { depth: number; left: number }[];
  /** The share of a layer's rows that is left for its feed-forward network after pairing. */
  paired: number;
}

/** For a model whose words have not been checked. Synthetic speech has few pauses, so real speech loses more frames. */
const CAUTIOUS_PLAN: FramePlan = {
  merges: [
    { depth: 1 / 6, left: 0.92 },
    { depth: 1 / 2, left: 0.84 },
    { depth: 5 / 6, left: 0.75 },
  ],
  paired: 0.9,
};
/** No model gets a higher limit, however unlike its frames are. */
const MAX_LIMIT = 0.25;
const BISECTIONS = 8;

/** A window on its way through the encoder. */
type Stream = Record<'x' | 'keyBias', Matrix>;

/** Lays clips end to end until they fill `count` windows. */
export async function fillWindows(
  count: number,
  readClip: (index: number) => Promise<Float32Array>,
): Promise<Float32Array[]> {
  const length = (WINDOW_FRAMES / FRAMES_PER_SECOND) * SAMPLE_RATE;
  const joined = new Float32Array(count * length);
  for (let clip = 0, filled = 0; filled < joined.length; clip++) {
    const samples = await readClip(clip);
    joined.set(samples.subarray(0, joined.length - filled), filled);
    filled += samples.length;
  }
  return Array.from({ length: count }, (_, index) => joined.subarray(index * length, (index + 1) * length));
}

export const syntheticWindows = (supplies: Folder): Promise<Float32Array[]> =>
  fillWindows(2, (index) => readRefitClip(supplies, index));

type Step = <T>(ops: EncoderOps<T>, x: T, keyBias: T) => { x: T; keyBias?: T };

const merge =
  (limit: number): Step =>
  (ops, x, keyBias) =>
    ops.mergeAlike?.(x, keyBias, limit) ?? { x };
const pair =
  (limit: number): Step =>
  (ops, x) => ({ x: ops.pairAlike?.(x, limit).x ?? x });

async function after(backend: SimdBackend, streams: readonly Stream[], step: Step): Promise<Stream[]> {
  const program = await backend.compileEncoder((ops) => {
    const input = (name: string, width: number) => ops.input(name, { maxRows: WINDOW_FRAMES, width });
    const [x, keyBias] = [input('x', streams[0].x.width), input('keyBias', 1)];
    return { keyBias, ...step(ops, x, keyBias) };
  });
  return Promise.all(streams.map((inputs) => program.run({ inputs, shortcuts: true })));
}

const rowsIn = (streams: readonly Stream[]): number => streams.reduce((sum, { x }) => sum + x.rows, 0);

/** The highest limit at which a step leaves at least this many rows in all. */
async function chooseLimit(
  backend: SimdBackend,
  streams: readonly Stream[],
  stepAt: (limit: number) => Step,
  rows: number,
): Promise<number> {
  let limit = 0;
  for (let turn = 1; turn <= BISECTIONS; turn++) {
    const higher = limit + MAX_LIMIT / 2 ** turn;
    if (rowsIn(await after(backend, streams, stepAt(higher))) >= rows) limit = higher;
  }
  return limit;
}

/** `windows` are full windows of speech. */
export async function measureShortcuts(
  backend: SimdBackend,
  weights: WhisperWeights,
  windows: readonly Float32Array[],
  onProgress: (share: number) => void,
  { merges, paired } = CAUTIOUS_PLAN,
): Promise<Shortcuts> {
  const { melBins, encoderLayers, encoderHeads } = weights.dimensions;
  // With one more layer to come, the last gives the residual stream too, and not its norm.
  const model = { ...weights, dimensions: { ...weights.dimensions, encoderLayers: encoderLayers + 1 } };
  const whole = keyBiasFor(WINDOW_FRAMES, weights.tail);
  let streams = windows.map((samples): Stream => ({ x: logMel(samples, melBins, WINDOW_FRAMES), keyBias: whole }));
  const layers: LayerShortcuts[] = [];
  for (const [index, { attention, feedForward }] of weights.encoder.layers.entries()) {
    onProgress(index / encoderLayers);
    await backend.borrow(async (borrowed) => {
      const { left } = merges.findLast(({ depth }) => Math.max(1, Math.round(depth * encoderLayers)) === index) ?? {};
      const mergeLimit = left && (await chooseLimit(borrowed, streams, merge, left * windows.length * WINDOW_FRAMES));
      if (mergeLimit) streams = await after(borrowed, streams, merge(mergeLimit));

      const program = await borrowed.compileEncoder(encoderLayer(model, index));
      const [observations, halfway]: [Observation[], Stream[]] = [[], []];
      for (const inputs of streams) {
        const { qkv, attended, y } = await program.run({ inputs });
        observations.push({ qkv, keyBias: inputs.keyBias, stream: y });
        halfway.push({ x: attended, keyBias: inputs.keyBias });
      }
      const bands = await chooseBands(borrowed, encoderHeads, attention.out, observations);

      const pairLimit = await chooseLimit(borrowed, halfway, pair, paired * rowsIn(halfway));
      streams = await after(borrowed, halfway, (ops, x) => ({ x: pairedFeedForward(ops, x, feedForward, pairLimit) }));
      layers.push({ ...(mergeLimit && { mergeLimit }), pairLimit, bands });
    });
  }
  onProgress(1);
  return { revision: SHORTCUTS_REVISION, layers };
}
