// Whisper's encoders carry nearly the same information in different bases. So base's sketcher serves any checkpoint,
// once the layer that reads the encoder is fitted again.
import type { WhisperWeights } from '../../networks/whisper-weights.ts';
import type { SimdBackend } from '../../ops/simd/backend.ts';
import type { Matrix } from '../../ops/weights.ts';
import type { Folder } from '../folder.ts';
import type { Tensors } from '../write-safetensors.ts';
import { characterErrorRate } from './check.ts';
import { encodeClips, stackFrames } from './features.ts';
import { type Refit, readDonor, withLayer } from './layer.ts';
import { fitRidge } from './ridge.ts';
import { readRefitSpeech } from './speech.ts';
import { readTargets, refitRecipe } from './targets.ts';

/** A poor sketch causes needless retries, so the limit is strict. A rate of 0.07 changed no text that was tried. */
const MAX_CHARACTER_ERROR_RATE = 0.12;
/** Other speech can give larger activations than the ten minutes that are fitted on. */
const PEAK_HEADROOM = 1.25;

/** The static ranges that the integer sketcher needs. Those of later layers stay as base has them. */
function peaksOf({ width, data }: Matrix): Float32Array {
  const peaks = new Float32Array(width);
  for (let at = 0; at < data.length; at++) peaks[at % width] = Math.max(peaks[at % width], Math.abs(data[at]));
  return peaks.map((peak) => PEAK_HEADROOM * peak);
}

function fitInputLayer(features: Matrix[], targets: Matrix, onProgress: (share: number) => void): Tensors | undefined {
  const inputs = stackFrames(features);
  const fitted = fitRidge(inputs, targets, onProgress);
  return (
    fitted && {
      'input.weight': { shape: [targets.width, inputs.width], data: fitted.weight },
      'input.bias': { shape: [targets.width], data: fitted.bias },
      'input.peaks': { shape: [inputs.width], data: peaksOf(inputs) },
    }
  );
}

/** Fits base's sketcher to a checkpoint. A poor fit gives no layer. */
export async function fitSketcher(
  backend: SimdBackend,
  weights: WhisperWeights,
  supplies: Folder,
  onProgress: (share: number) => void,
): Promise<Refit> {
  const donor = await readDonor(supplies);
  const targets = await readTargets(supplies, donor);
  const { fitted, heldOut } = await readRefitSpeech(supplies);
  const features = await encodeClips(backend, weights, [...fitted, ...heldOut], (share) => onProgress(0.8 * share));

  const layer = fitInputLayer(features.slice(0, fitted.length), targets, (share) => onProgress(0.8 + 0.15 * share));
  const file = layer && withLayer(donor, layer, weights.dimensions.width, '');
  const texts = heldOut.map(({ text }) => text);
  const errorRate = file ? await characterErrorRate(backend, file, features.slice(fitted.length), texts) : 1;
  onProgress(1);
  return {
    layer: errorRate <= MAX_CHARACTER_ERROR_RATE ? layer : undefined,
    refit: { recipe: await refitRecipe(supplies), characterErrorRate: Number(errorRate.toFixed(4)) },
  };
}
