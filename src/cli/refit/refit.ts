// Whisper's encoders carry nearly the same information in different bases, and so do their embeddings. So base's
// adapters serve any checkpoint, once the layers that read those are fitted again.
import { STACK } from '../../networks/sketcher.ts';
import type { WhisperWeights } from '../../networks/whisper-weights.ts';
import { type Matrix, pickRows } from '../../ops/weights.ts';
import type { Safetensors } from '../../pack/safetensors.ts';
import type { ChosenAdapters } from '../adapters/shipped.ts';
import type { OpenSource } from '../pack-body.ts';
import type { Reporter } from '../report.ts';
import { type Tensors, tensorsIn, writeSafetensors } from '../write-safetensors.ts';
import { characterErrorRate } from './check.ts';
import { embeddingsOf, encodeClips, stackFrames, tokenIds } from './features.ts';
import { type Affine, fitRidge } from './ridge.ts';
import { readRefitSpeech } from './speech.ts';
import { readDonor, readTargets, refitRecipe, type Targets } from './targets.ts';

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

function adapterFile(donor: Safetensors, tensors: Tensors, { checkpoint, source }: OpenSource): Uint8Array {
  const shape = JSON.stringify({ ...JSON.parse(donor.metadata.shape), features: checkpoint.dimensions.width });
  return writeSafetensors(tensors, { ...donor.metadata, shape, checkpoint_sha256: source.sha256 });
}

/** The static ranges that the integer sketcher needs. Those of later layers stay as base has them. */
function peaksOf({ width, data }: Matrix): Float32Array {
  const peaks = new Float32Array(width);
  for (let at = 0; at < data.length; at++) peaks[at % width] = Math.max(peaks[at % width], Math.abs(data[at]));
  return peaks.map((peak) => PEAK_HEADROOM * peak);
}

async function refitSketcher(
  opened: OpenSource,
  features: Matrix[],
  targets: Targets,
): Promise<Uint8Array | undefined> {
  const [donor, inputs] = [readDonor('sketcher'), stackFrames(features)];
  const layer = await fitRidge(inputs, targets.frames);
  if (!layer) return undefined;
  const peaks = { shape: [STACK * features[0].width], data: peaksOf(inputs) };
  return adapterFile(donor, { ...tensorsIn(donor), ...layerTensors('input', layer), 'input.peaks': peaks }, opened);
}

async function refitPhrases(opened: OpenSource, { tokens, pieces }: Targets): Promise<Uint8Array | undefined> {
  const [donor, ids] = [readDonor('phrases'), tokenIds(opened.checkpoint)];
  const shared = [...tokens.keys()].filter((row) => ids.has(tokens[row]));
  if (shared.length < LEAST_SHARED_TOKENS * tokens.length) return undefined;
  const own = shared.map((row) => ids.get(tokens[row]) ?? 0);
  const embeddings = embeddingsOf(opened.checkpoint, own, Number(donor.metadata.embedding_gain));
  const layer = await fitRidge(embeddings, pickRows(pieces, shared));
  if (!layer) return undefined;
  return adapterFile(donor, { ...tensorsIn(donor), ...layerTensors('phrase.extra', layer) }, opened);
}

/** Fits base's sketcher and phrase retrieval to a checkpoint. A poor fit gives no files. */
export async function refitAdapters(
  opened: OpenSource,
  convert: () => Promise<WhisperWeights>,
  reporter: Reporter,
): Promise<ChosenAdapters> {
  const [targets, weights] = [readTargets(), await convert()];
  reporter.note('Sotto has no sketcher for these weights, and will refit one. --no-refit skips that.');
  const progress = (share: number): void => reporter.progress('Refitting the adapters', share);
  const { fitted, heldOut } = await readRefitSpeech();
  const features = await encodeClips(weights, [...fitted, ...heldOut], (share) => progress(0.9 * share));

  const sketcher = await refitSketcher(opened, features.slice(0, fitted.length), targets);
  progress(0.96);
  const texts = heldOut.map(({ text }) => text);
  const errorRate = sketcher ? await characterErrorRate(sketcher, features.slice(fitted.length), texts) : 1;
  const files = new Map<string, Uint8Array>();
  if (sketcher && errorRate <= MAX_CHARACTER_ERROR_RATE) {
    const phrases = await refitPhrases(opened, targets);
    if (phrases) files.set('phrases', phrases);
    files.set('sketcher', sketcher);
  }
  progress(1);
  return { files, refit: { recipe: refitRecipe(), characterErrorRate: Number(errorRate.toFixed(4)) } };
}
