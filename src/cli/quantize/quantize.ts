import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { SottoError } from '../../errors.ts';
import { totalBytes } from '../../pack/manifest.ts';
import { findAdapters, packAdapters } from '../adapters.ts';
import { sha256 } from '../files.ts';
import { bodyOf, convertFolder, identifyFolder, listPack, storedTokenizer } from '../pack-body.ts';
import { checkReplaceable, writePack } from '../pack-folder.ts';
import { ADAPTERS_FOLDER, cacheFolder } from '../paths.ts';
import { megabytes, type Reporter } from '../report.ts';
import { resolveSource } from '../sources/resolve.ts';
import { bitsFor, withRoundedLayers } from './compact.ts';
import { handOver } from './hand-over.ts';
import { runPython } from './python.ts';
import { type QuantizeFlags, readRecipe, readTarget } from './request.ts';

const REPORTS = ['layers.tsv', 'layers.svg'];

/** Does `work` in a folder that is removed afterwards, even if the user stops it. */
async function inWorkFolder<Result>(work: (folder: string, signal: AbortSignal) => Promise<Result>): Promise<Result> {
  mkdirSync(cacheFolder(), { recursive: true });
  const folder = mkdtempSync(join(cacheFolder(), 'quantize-'));
  const stopper = new AbortController();
  const stop = (): void => stopper.abort();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, stop);
  try {
    return await work(folder, stopper.signal);
  } finally {
    rmSync(folder, { recursive: true, force: true });
    for (const signal of ['SIGINT', 'SIGTERM']) process.off(signal, stop);
  }
}

/** Makes a compact pack from anything that `pull` takes. */
export async function quantize(
  model: string,
  flags: QuantizeFlags & { out?: string },
  reporter: Reporter,
): Promise<void> {
  const [target, recipe] = [readTarget(flags), readRecipe(flags)];
  const { name: plainName, fetch } = resolveSource(model, reporter);
  const name = `${plainName}-compact`;
  const folder = resolve(flags.out ?? join('public/models', name));
  checkReplaceable(folder);

  const from = await fetch();
  const source = await identifyFolder(from);
  const adapters = findAdapters(ADAPTERS_FOLDER, source.sha256);
  const sketcher = adapters.get('sketcher');
  if (!sketcher && ['zero-shot', 'ddaq'].includes(recipe.calibration)) {
    reporter.warn(`${recipe.calibration} needs a sketcher, and this checkpoint has none. Synthetic speech is used.`);
  }
  const { checkpoint, weights } = await convertFolder(from, reporter);
  const bits = bitsFor(target, weights, storedTokenizer(checkpoint, true).length);

  await inWorkFolder(async (work, signal) => {
    handOver(checkpoint, work);
    if (sketcher) writeFileSync(join(work, 'sketcher.safetensors'), sketcher);
    writeFileSync(join(work, 'request.json'), JSON.stringify({ ...recipe, bits, checkpoint_sha256: source.sha256 }));
    await runPython('training.quantize', [work], signal);
    const compact = withRoundedLayers(weights, join(work, 'rounded.safetensors'));
    if (signal.aborted) throw new SottoError('aborted', 'Stopped. No pack was written or changed.');
    const made = { ...source, recipe: sha256(JSON.stringify([source.recipe, recipe, bits])) };
    const { shards, tokenizer } = writePack(folder, (add) => ({
      ...bodyOf(checkpoint, compact, made, add, true),
      name,
      ...packAdapters(adapters, add),
    }));
    // Not beside the pack, where they would be deployed with it.
    const reports = join(cacheFolder(), 'reports', basename(folder));
    mkdirSync(reports, { recursive: true });
    for (const file of REPORTS) copyFileSync(join(work, file), join(reports, file));
    console.log(readFileSync(join(work, REPORTS[0]), 'utf8').trimEnd());
    reporter.note(`That table and its plot are in ${reports}.`);
    reporter.note(`Wrote ${folder}. Its first download is ${megabytes(totalBytes([...shards, tokenizer]))}.`);
  });
  listPack(folder, reporter);
}
