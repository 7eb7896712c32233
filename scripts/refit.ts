// `npm run refit [MODEL…]`: writes adapters/refit/targets.safetensors for base, and the refitted layer of any other
// model. Run it after a change to base's sketcher or to the refit speech.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { suppliesOnDisk } from '../src/cli/disk-folder.ts';
import { converter, onProcessor, openSource, refitSketcher } from '../src/cli/open-source.ts';
import { ADAPTERS_FOLDER } from '../src/cli/paths.ts';
import { consoleReporter } from '../src/cli/report.ts';
import { resolveSource } from '../src/cli/sources/resolve.ts';
import { FINGERPRINT_FILE } from '../src/convert/adapters/fingerprint.ts';
import { encodeClips, stackFrames } from '../src/convert/refit/features.ts';
import { LAYER_FILE, readDonor, writeRefit } from '../src/convert/refit/layer.ts';
import { readRefitSpeech } from '../src/convert/refit/speech.ts';
import { TARGETS_FILE, writeTargets } from '../src/convert/refit/targets.ts';
import type { WhisperWeights } from '../src/networks/whisper-weights.ts';
import type { Matrix } from '../src/ops/weights.ts';
import type { Safetensors } from '../src/pack/safetensors.ts';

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
const donor = await readDonor(supplies);

async function targetsOf(base: WhisperWeights): Promise<Matrix> {
  const { fitted } = await readRefitSpeech(supplies);
  const onProgress = (share: number): void => reporter.progress('Encoding', share);
  const features = await onProcessor('fastest', (backend) => encodeClips(backend, base, fitted, onProgress));
  return applyLayer(donor.file, 'input', stackFrames(features));
}

for (const model of process.argv.length > 2 ? process.argv.slice(2) : ['base', 'tiny', 'small']) {
  const source = resolveSource(model, reporter);
  const { checkpoint, identity } = await openSource(source, reporter);
  const weights = await converter(checkpoint, reporter)();
  if (model === 'base') {
    writeFileSync(join(ADAPTERS_FOLDER, TARGETS_FILE), writeTargets(await targetsOf(weights), donor));
    continue;
  }
  const [folder, refit] = [join(ADAPTERS_FOLDER, source.name), await refitSketcher(weights, reporter)];
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, LAYER_FILE), writeRefit(refit, donor));
  writeFileSync(join(folder, FINGERPRINT_FILE), `${JSON.stringify(identity.fingerprint)}\n`);
  reporter.note(`Wrote ${folder}: ${(100 * refit.refit.characterErrorRate).toFixed(1)}% of letters are wrong.`);
}
