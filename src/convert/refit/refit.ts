// Whisper's encoders carry nearly the same information in different bases, and so do their embeddings. So base's
// adapters serve any checkpoint, once the layers that read those are fitted again.
import { STACK } from '../../networks/sketcher.ts';
import type { WhisperWeights } from '../../networks/whisper-weights.ts';
import type { SimdBackend } from '../../ops/simd/backend.ts';
import { type Matrix, pickRows } from '../../ops/weights.ts';
import type { Checkpoint } from '../checkpoint/types.ts';
import type { Folder } from '../folder.ts';
import type { Tensors } from '../write-safetensors.ts';
import { characterErrorRate } from './check.ts';
import { embeddingsOf, encodeClips, stackFrames, tokenIds } from './features.ts';
import { type Donors, type Refit, readDonors, withLayer } from './layers.ts';
import { type Affine, fitRidge } from './ridge.ts';
import { readRefitSpeech } from './speech.ts';
import { readTargets, refitRecipe, type Targets } from './targets.ts';

/** A sketch also asks for retries, so the bar is strict. At 0.07, which tiny has, it changed no text that was tried. */
const MAX_CHARACTER_ERROR_RATE = 0.12;
/** Ten minutes do not reach the extremes of all speech. */
const PEAK_HEADROOM = 1.25;
/** A checkpoint with fewer of the targets' tokens has a vocabulary of its own. */
const LEAST_SHARED_TOKENS = 0.5;

const layerTensors = (name: string, { weight, bias }: Affine): Tensors => ({
  [`${name}.weight`]: { shape: [bias.length, weight.length / bias.length], data: weight },
  [`${name}.bias`]: { shape: [bias.length], data: bias },
});

/** The static ranges that the integer sketcher needs. Those of later layers stay as base has them. */
function peaksOf({ width, data }: Matrix): Float32Array {
  const peaks = new Float32Array(width);
  for (let at = 0; at < data.length; at++) peaks[at % width] = Math.max(peaks[at % width], Math.abs(data[at]));
  return peaks.map((peak) => PEAK_HEADROOM * peak);
}

function fitSketcher(features: Matrix[], targets: Targets, onProgress: (share: number) => void): Tensors | undefined {
  const inputs = stackFrames(features);
  const layer = fitRidge(inputs, targets.frames, onProgress);
  const peaks = { shape: [STACK * features[0].width], data: peaksOf(inputs) };
  return layer && { ...layerTensors('input', layer), 'input.peaks': peaks };
}

function fitPhrases(checkpoint: Checkpoint, weights: WhisperWeights, donors: Donors, { tokens, pieces }: Targets) {
  const ids = tokenIds(checkpoint);
  const shared = [...tokens.keys()].filter((row) => ids.has(tokens[row]));
  if (shared.length < LEAST_SHARED_TOKENS * tokens.length) return undefined;
  const own = shared.map((row) => ids.get(tokens[row]) ?? 0);
  const embeddings = embeddingsOf(weights, own, Number(donors.phrases.metadata.embedding_gain));
  const layer = fitRidge(embeddings, pickRows(pieces, shared));
  return layer && layerTensors('phrase.extra', layer);
}

/** Fits base's sketcher and phrase retrieval to a checkpoint. A poor fit gives no layers. */
export async function fitLayers(
  backend: SimdBackend,
  checkpoint: Checkpoint,
  weights: WhisperWeights,
  supplies: Folder,
  onProgress: (share: number) => void,
): Promise<Refit> {
  const donors = await readDonors(supplies);
  const targets = await readTargets(supplies, donors);
  const { fitted, heldOut } = await readRefitSpeech(supplies);
  const features = await encodeClips(backend, weights, [...fitted, ...heldOut], (share) => onProgress(0.8 * share));

  const sketcher = fitSketcher(features.slice(0, fitted.length), targets, (share) => onProgress(0.8 + 0.15 * share));
  const file = sketcher && withLayer(donors.sketcher, sketcher, weights.dimensions.width, '');
  const texts = heldOut.map(({ text }) => text);
  const errorRate = file ? await characterErrorRate(backend, file, features.slice(fitted.length), texts) : 1;
  const isGood = errorRate <= MAX_CHARACTER_ERROR_RATE;
  const phrases = isGood ? fitPhrases(checkpoint, weights, donors, targets) : undefined;
  onProgress(1);
  return {
    layers: isGood ? { sketcher, ...(phrases && { phrases }) } : {},
    refit: { recipe: await refitRecipe(supplies), characterErrorRate: Number(errorRate.toFixed(4)) },
  };
}
