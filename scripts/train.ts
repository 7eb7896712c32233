// `npm run train -- [--module NAME] MODEL …`: runs training/ on any checkpoint that `sotto pull` takes.
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { suppliesOnDisk } from '../src/cli/disk-folder.ts';
import { handOver } from '../src/cli/hand-over.ts';
import { openSource } from '../src/cli/open-source.ts';
import { cacheFolder, PYTHON_LAUNCHER, pythonCommand } from '../src/cli/paths.ts';
import { consoleReporter } from '../src/cli/report.ts';
import { resolveSource } from '../src/cli/sources/resolve.ts';
import { FINGERPRINT_FILE } from '../src/convert/adapters/fingerprint.ts';
import { findAdapters, identityIn } from '../src/convert/adapters/shipped.ts';
import { messageOf } from '../src/errors.ts';
import { succeeds } from './run.ts';

/** A folder that Python can read the model from. Its fingerprint goes into `out`, beside the adapters to come. */
async function prepare(model: string, out?: string): Promise<string> {
  const reporter = consoleReporter();
  const { checkpoint, source, identity } = await openSource(resolveSource(model, reporter), reporter);
  const { files } = await findAdapters(suppliesOnDisk(), identity, true);
  const folder = join(cacheFolder(), 'training', `checkpoint-${source.recipe.slice(0, 16)}`);
  if (!existsSync(folder)) {
    const partial = `${folder}.partial`;
    rmSync(partial, { recursive: true, force: true });
    mkdirSync(partial, { recursive: true });
    await handOver(checkpoint, identityIn(files) ?? source.sha256, partial);
    renameSync(partial, folder);
  }
  // Adapters that are there already may be another checkpoint's, and must not come to match this one.
  if (out && !['sketcher', 'denoiser'].some((name) => existsSync(join(out, `${name}.safetensors`)))) {
    mkdirSync(out, { recursive: true });
    writeFileSync(join(out, FINGERPRINT_FILE), `${JSON.stringify(identity.fingerprint)}\n`);
  }
  return folder;
}

const args = process.argv.slice(2);
const { tokens, values } = parseArgs({ args, options: { out: { type: 'string' } }, strict: false, tokens: true });
// Every option but these takes a value, which is then no model.
const SWITCHES = ['--phrases-only', '--attention-only', '--sketcher-only'];
const model = tokens.find(({ kind, index }) => {
  const before = args[index - 1] ?? '';
  return kind === 'positional' && (!before.startsWith('--') || before.includes('=') || SWITCHES.includes(before));
});
try {
  const out = typeof values.out === 'string' ? resolve(values.out) : undefined;
  if (model) args[model.index] = await prepare(args[model.index], out);
  process.exitCode = succeeds(pythonCommand(), [PYTHON_LAUNCHER, ...args]) ? 0 : 1;
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
