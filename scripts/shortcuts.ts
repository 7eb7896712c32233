// `npm run shortcuts [MODEL…]`: writes adapters/<model>/shortcuts.json, measured on the speech folder's tuning sets
// with the packs in public/models.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FRAMES_PER_SECOND, SAMPLE_RATE, WINDOW_FRAMES } from '../src/audio/types.ts';
import { onProcessor } from '../src/cli/open-source.ts';
import { readManifestIn } from '../src/cli/pack-folder.ts';
import { ADAPTERS_FOLDER } from '../src/cli/paths.ts';
import { consoleReporter } from '../src/cli/report.ts';
import { decodeOpus } from '../src/convert/refit/speech.ts';
import { type FramePlan, fillWindows, measureShortcuts } from '../src/convert/shortcuts/measure.ts';
import { SHORTCUTS_FILE } from '../src/convert/shortcuts/shipped.ts';
import { readWeights } from '../src/pack/tensors.ts';
import { ROOT } from './run.ts';
import { SPEECH_DIR } from './speech.ts';

const SETS = ['talk/tune', 'train/dev-other', 'train/world'];
const WINDOWS_A_SET = 2;
const FRAME = SAMPLE_RATE / FRAMES_PER_SECOND;
/** A pause keeps this many frames at each end, which is about what a recording's windows keep. */
const PAUSE_EDGE = 9;
/** Set by the KL divergence from the exact encoder on the tuning sets. `tiny` bears less than the others. */
const PLANS: Record<string, FramePlan> = {
  tiny: {
    merges: [
      { depth: 1 / 4, left: 0.9 },
      { depth: 2 / 4, left: 0.8 },
    ],
    paired: 0.9,
  },
  base: {
    merges: [
      { depth: 1 / 6, left: 0.87 },
      { depth: 3 / 6, left: 0.73 },
      { depth: 5 / 6, left: 0.59 },
    ],
    paired: 0.78,
  },
  small: {
    merges: [
      { depth: 2 / 12, left: 0.87 },
      { depth: 5 / 12, left: 0.75 },
      { depth: 8 / 12, left: 0.61 },
    ],
    paired: 0.78,
  },
};

/** At most one window of a recording, with its pauses shortened. */
function speechOf(samples: Float32Array): Float32Array {
  const frames = Array.from({ length: samples.length / FRAME }, (_, at) =>
    samples.subarray(at * FRAME, (at + 1) * FRAME),
  );
  const decibels = frames.map((frame) => 20 * Math.log10(Math.hypot(...frame) + 1e-5));
  const sorted = decibels.toSorted((a, b) => a - b);
  const [quiet, loud] = [0.1, 0.9].map((share) => sorted[Math.floor(share * sorted.length)]);
  const least = Math.max(quiet + 0.4 * (loud - quiet), loud - 30);
  const kept = frames.filter(
    (_, at) => Math.max(...decibels.slice(Math.max(0, at - PAUSE_EDGE), at + PAUSE_EDGE + 1)) > least,
  );
  return Float32Array.from(kept.slice(0, WINDOW_FRAMES).flatMap((frame) => [...frame]));
}

/** The files are far apart, so that they differ in speaker and language. */
function windowsOf(set: string): Promise<Float32Array[]> {
  const folder = join(SPEECH_DIR, set);
  const files = readdirSync(folder)
    .filter((file) => file.endsWith('.opus'))
    .sort();
  return fillWindows(WINDOWS_A_SET, async (index) => {
    const path = join(folder, files[(index * 331) % files.length]);
    return speechOf(await decodeOpus(readFileSync(path), path));
  });
}

const reporter = consoleReporter();
const windows = (await Promise.all(SETS.map(windowsOf))).flat();
for (const model of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PLANS)) {
  const folder = join(ROOT, 'public/models', model);
  const manifest = readManifestIn(folder);
  if (!manifest) throw new Error(`There is no pack in ${folder}. Run \`npm run pull -- ${model}\` first.`);
  const weights = readWeights(
    manifest,
    manifest.shards.map(({ file }) => new Uint8Array(readFileSync(join(folder, file)))),
  );
  const onProgress = (share: number): void => reporter.progress('Measuring', share);
  const shortcuts = await onProcessor('fastest', (backend) =>
    measureShortcuts(backend, weights, windows, onProgress, PLANS[model]),
  );
  const path = join(ADAPTERS_FOLDER, model, SHORTCUTS_FILE);
  writeFileSync(path, `${JSON.stringify(shortcuts)}\n`);
  reporter.note(`Wrote ${path}.`);
}
