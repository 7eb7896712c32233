// `npm run refit [MODEL…]`: writes adapters/refit/targets.safetensors for base, and the refitted layers of any other
// model. Run it after a change to base's adapters or to the refit speech.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { suppliesOnDisk } from '../src/cli/disk-folder.ts';
import { converter, onProcessor, openSource, refitLayers } from '../src/cli/open-source.ts';
import { ADAPTERS_FOLDER } from '../src/cli/paths.ts';
import { consoleReporter } from '../src/cli/report.ts';
import { resolveSource } from '../src/cli/sources/resolve.ts';
import { FINGERPRINT_FILE } from '../src/convert/adapters/fingerprint.ts';
import type { Checkpoint } from '../src/convert/checkpoint/types.ts';
import { embeddingsOf, encodeClips, stackFrames, tokenIds } from '../src/convert/refit/features.ts';
import { LAYERS_FILE, readDonors, writeRefit } from '../src/convert/refit/layers.ts';
import { readRefitSpeech } from '../src/convert/refit/speech.ts';
import { TARGETS_FILE, type Targets, writeTargets } from '../src/convert/refit/targets.ts';
import type { WhisperWeights } from '../src/networks/whisper-weights.ts';
import type { Matrix } from '../src/ops/weights.ts';
import type { Safetensors } from '../src/pack/safetensors.ts';

/** Rare words are mostly spelled with common tokens, so all of the first are taken, and a sample of the rest. */
const [COMMON_TOKENS, ONE_IN] = [2500, 12];

function applyLayer(file: Safetensors, name: string, x: Matrix): Matrix {
  const [weight, bias] = [file.floats(`${name}.weight`), file.floats(`${name}.bias`)];
  const data = new Float32Array(x.rows * bias.length).map((_, at) => {
    const [row, output] = [Math.floor(at / bias.length), at % bias.length];
    let sum = bias[output];
    for (let input = 0; input < x.width; input++)
      sum += x.data[row * x.width + input] * weight[output * x.width + input];
    return sum;
  });
  return { rows: x.rows, width: bias.length, data };
}

const [reporter, supplies] = [consoleReporter(), suppliesOnDisk()];
const donors = await readDonors(supplies);

async function targetsOf(base: Checkpoint, weights: WhisperWeights): Promise<Targets> {
  const { fitted } = await readRefitSpeech(supplies);
  const onProgress = (share: number): void => reporter.progress('Encoding', share);
  const features = await onProcessor('fastest', (backend) => encodeClips(backend, weights, fitted, onProgress));
  // Retrieval reads phrases in lower case. Ġ is how byte-level BPE spells a space.
  const tokens = [...tokenIds(base)]
    .filter(([spelling]) => /^Ġ?[a-z']+$/.test(spelling))
    .sort(([, a], [, b]) => a - b)
    .filter((_, rank) => rank < COMMON_TOKENS || rank % ONE_IN === 0);
  const ids = tokens.map(([, id]) => id);
  const embeddings = embeddingsOf(weights, ids, Number(donors.phrases.metadata.embedding_gain));
  return {
    frames: applyLayer(donors.sketcher, 'input', stackFrames(features)),
    tokens: tokens.map(([spelling]) => spelling),
    pieces: applyLayer(donors.phrases, 'phrase.extra', embeddings),
  };
}

for (const model of process.argv.length > 2 ? process.argv.slice(2) : ['base', 'tiny', 'small']) {
  const source = resolveSource(model, reporter);
  const { checkpoint, identity } = await openSource(source, reporter);
  const weights = await converter(checkpoint, reporter)();
  if (model === 'base') {
    writeFileSync(join(ADAPTERS_FOLDER, TARGETS_FILE), writeTargets(await targetsOf(checkpoint, weights), donors));
    continue;
  }
  const [folder, refit] = [join(ADAPTERS_FOLDER, source.name), await refitLayers(checkpoint, weights, reporter)];
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, LAYERS_FILE), writeRefit(refit, donors));
  writeFileSync(join(folder, FINGERPRINT_FILE), `${JSON.stringify(identity.fingerprint)}\n`);
  reporter.note(`Wrote ${folder}: ${(100 * refit.refit.characterErrorRate).toFixed(1)}% of letters are wrong.`);
}
