import { copyFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { identityIn } from '../../convert/adapters/shipped.ts';
import type { Checkpoint } from '../../convert/checkpoint/types.ts';
import { packAdapters, packBody, tokenizerBytes } from '../../convert/pack-parts.ts';
import type { Reporter } from '../../convert/report.ts';
import { type Manifest, totalBytes } from '../../pack/manifest.ts';
import { chooseAdapters } from '../choose-adapters.ts';
import { chooseShortcuts } from '../choose-shortcuts.ts';
import { describePack } from '../describe-pack.ts';
import { sha256 } from '../files.ts';
import { handOver } from '../hand-over.ts';
import { converter, openSource } from '../open-source.ts';
import { checkReplaceable, writePack } from '../pack-folder.ts';
import { listPack } from '../pack-index.ts';
import { cacheFolder } from '../paths.ts';
import type { PullOptions } from '../pull.ts';
import { megabytes } from '../report.ts';
import { resolveSource } from '../sources/resolve.ts';
import { aimFor, outlineOf, readRounded } from './compact.ts';
import { runPython } from './python.ts';
import { folderOption, type QuantizeFlags, readLanguages, readRecipe, readTarget } from './request.ts';
import { reduceCapabilities, reduceVocabulary } from './vocabulary.ts';
import { inWorkFolder } from './work-folder.ts';

const REPORTS = ['layers.tsv', 'layers.svg'];
/** A pack for some languages is made for speed, so it takes the encoder's shortcuts from 4 s up. */
const FEWEST_SHORTCUT_FRAMES = 200;

const gzipped = (vocabulary: Pick<Checkpoint, 'tokenizer'>): Uint8Array =>
  gzipSync(tokenizerBytes(vocabulary), { level: 9 });

/** Each file in a folder, with what shows that it has changed. */
function listingOf(folder: string): unknown[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .sort()
    .map((file) => {
      const facts = statSync(join(folder, file), { throwIfNoEntry: false });
      return [file, facts?.size, facts?.mtimeMs];
    });
}

function report(manifest: Manifest, folder: string, work: string, reporter: Reporter): void {
  // The reports are kept away from the pack, so that they are not deployed with it.
  const reports = join(cacheFolder(), 'reports', basename(folder));
  mkdirSync(reports, { recursive: true });
  for (const file of REPORTS) copyFileSync(join(work, file), join(reports, file));
  console.log(readFileSync(join(work, REPORTS[0]), 'utf8').trimEnd());
  reporter.note(`That table and its plot are in ${reports}.`);
  const size = megabytes(totalBytes([...manifest.shards, manifest.tokenizer]));
  reporter.note(`Wrote ${folder}. Its first download is ${size}.`);
  reporter.note(describePack(manifest));
}

/** Makes a compact pack from anything that `pull` takes. */
export async function quantize(model: string, flags: QuantizeFlags & PullOptions): Promise<void> {
  const { reporter } = flags;
  const [target, recipe] = [readTarget(flags), readRecipe(flags)];
  const kl = flags.kl === undefined ? undefined : folderOption('kl', flags.kl);
  const origin = resolveSource(model, reporter, flags);
  const name = [origin.name, ...readLanguages(flags), 'compact'].join('-');
  const folder = resolve(flags.out ?? join('public/models', name));
  checkReplaceable(folder);

  const opened = await openSource(origin, reporter);
  const { checkpoint, source, capabilities } = opened;
  const languages = readLanguages(flags, capabilities.languages);
  const request = { ...recipe, languages, known: capabilities.languages };
  const key = [source.recipe, request, target, flags.refit, recipe.audio && listingOf(recipe.audio)];

  await inWorkFolder(key, async ({ path: work, kept }) => {
    const convert = converter(checkpoint, reporter);
    const outline = await kept('outline', async () => outlineOf(await convert()));
    const aim = await aimFor(target, outline, gzipped(checkpoint).length, languages.length > 0);
    const adapters = await kept('adapters', () => chooseAdapters(folder, opened, convert, flags));
    const shortcuts = flags.exact
      ? undefined
      : await kept('shortcuts', () => chooseShortcuts(opened, undefined, convert, reporter));
    const sketcher = adapters.files.get('sketcher');
    if (sketcher) writeFileSync(join(work, 'sketcher.safetensors'), sketcher);
    else if (/zero-shot|ddaq/.test(recipe.calibration)) {
      reporter.warn(`${recipe.calibration} needs a sketcher, and this checkpoint has none. Synthetic speech is used.`);
    }
    await kept('handed-over', () => handOver(checkpoint, identityIn(adapters.files) ?? source.sha256, work));
    writeFileSync(join(work, 'request.json'), JSON.stringify({ ...request, ...aim, kl }));
    await runPython('training.quantize', [work]);

    const { weights, layers, tokens } = await readRounded(outline, join(work, 'rounded.safetensors'));
    const vocabulary = tokens ? reduceVocabulary(checkpoint, tokens) : checkpoint;
    const made = { ...source, recipe: sha256(JSON.stringify([source.recipe, request, aim])) };
    const manifest = await writePack(folder, async (save) => ({
      ...(await packBody(vocabulary, weights, made, save, { gzippedTokenizer: gzipped(vocabulary), layers })),
      name,
      capabilities: tokens ? reduceCapabilities(capabilities, languages) : capabilities,
      shortcuts: shortcuts && tokens ? { ...shortcuts, fewestFrames: FEWEST_SHORTCUT_FRAMES } : shortcuts,
      ...(await packAdapters(adapters, save)),
    }));
    report(manifest, folder, work, reporter);
  });
  listPack(folder, reporter);
}
