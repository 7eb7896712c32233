import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { identityIn } from '../../convert/adapters/shipped.ts';
import { packAdapters, packBody, tokenizerBytes } from '../../convert/pack-parts.ts';
import type { Reporter } from '../../convert/report.ts';
import { SottoError } from '../../errors.ts';
import { totalBytes } from '../../pack/manifest.ts';
import { type AdapterOptions, chooseAdapters } from '../choose-adapters.ts';
import { describePack } from '../describe-pack.ts';
import { sha256 } from '../files.ts';
import { handOver } from '../hand-over.ts';
import { converter, openSource } from '../open-source.ts';
import { checkReplaceable, writePack } from '../pack-folder.ts';
import { listPack } from '../pack-index.ts';
import { cacheFolder } from '../paths.ts';
import { megabytes } from '../report.ts';
import { resolveSource, type SourceOptions } from '../sources/resolve.ts';
import { bitsFor, withRoundedLayers } from './compact.ts';
import { runPython } from './python.ts';
import { folderOption, type QuantizeFlags, readRecipe, readTarget } from './request.ts';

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
  flags: QuantizeFlags & SourceOptions & AdapterOptions & { out?: string },
  reporter: Reporter,
): Promise<void> {
  const [target, recipe] = [readTarget(flags), readRecipe(flags)];
  const kl = flags.kl === undefined ? undefined : folderOption('kl', flags.kl);
  const origin = resolveSource(model, reporter, flags);
  const name = `${origin.name}-compact`;
  const folder = resolve(flags.out ?? join('public/models', name));
  checkReplaceable(folder);

  const opened = await openSource(origin, reporter);
  const { checkpoint, source, capabilities } = opened;
  const convert = converter(checkpoint, reporter);
  const weights = await convert();
  const gzippedTokenizer = gzipSync(tokenizerBytes(checkpoint), { level: 9 });
  const bits = await bitsFor(target, weights, gzippedTokenizer.length);
  const adapters = await chooseAdapters(folder, opened, convert, { ...flags, reporter });
  const sketcher = adapters.files.get('sketcher');
  if (!sketcher && ['zero-shot', 'ddaq'].includes(recipe.calibration)) {
    reporter.warn(`${recipe.calibration} needs a sketcher, and this checkpoint has none. Synthetic speech is used.`);
  }

  await inWorkFolder(async (work, signal) => {
    await handOver(checkpoint, identityIn(adapters.files) ?? source.sha256, work);
    if (sketcher) writeFileSync(join(work, 'sketcher.safetensors'), sketcher);
    writeFileSync(join(work, 'request.json'), JSON.stringify({ ...recipe, bits, kl }));
    await runPython('training.quantize', [work], signal);
    const compact = await withRoundedLayers(weights, join(work, 'rounded.safetensors'));
    if (signal.aborted) throw new SottoError('aborted', 'Stopped. No pack was written or changed.');
    const made = { ...source, recipe: sha256(JSON.stringify([source.recipe, recipe, bits])) };
    const manifest = await writePack(folder, async (save) => ({
      ...(await packBody(checkpoint, compact, made, save, { gzippedTokenizer })),
      name,
      capabilities,
      ...(await packAdapters(adapters, save)),
    }));
    // Not beside the pack, where they would be deployed with it.
    const reports = join(cacheFolder(), 'reports', basename(folder));
    mkdirSync(reports, { recursive: true });
    for (const file of REPORTS) copyFileSync(join(work, file), join(reports, file));
    console.log(readFileSync(join(work, REPORTS[0]), 'utf8').trimEnd());
    reporter.note(`That table and its plot are in ${reports}.`);
    reporter.note(
      `Wrote ${folder}. Its first download is ${megabytes(totalBytes([...manifest.shards, manifest.tokenizer]))}.`,
    );
    reporter.note(describePack(manifest));
  });
  listPack(folder, reporter);
}
