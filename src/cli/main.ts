#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { messageOf, SottoError } from '../errors.ts';
import { readJsonObject } from './files.ts';
import { cacheFolder, PACKAGE_FILE } from './paths.ts';
import { pull } from './pull.ts';
import { quantize } from './quantize/quantize.ts';
import { consoleReporter } from './report.ts';

const HELP = `Usage: sotto pull [model] [--out DIR]
       sotto quantize [model] [--out DIR] [--size MB | --bits N] [--languages en,de]

pull converts a Whisper checkpoint into a pack: a folder that any static host can serve.
quantize makes a smaller pack, <name>-compact. It needs Python 3.11 or later, and no recordings.
If it is stopped, the same command goes on from where it was.

model is one of
  a name          tiny, base (the default), small, medium, each also with .en;
                  large-v3, large-v3-turbo, distil-large-v3. Each comes from its publisher.
  a folder        with a CTranslate2 model.bin, or transformers' safetensors
  owner/name      such a repository on the Hugging Face hub; also hf://owner/name[@revision][/subfolder]

Options
  -o, --out DIR   the pack's folder (default: public/models/<name>)
  --revision R    a branch, tag or commit of the repository (default: main)
  --subfolder DIR the checkpoint's folder within the repository
  --no-refit      do not fit a sketcher to the model; the pack is made sooner, but decodes more slowly
  --exact         leave out the encoder's shortcuts, which speed up long recordings and can change a word
  -h, --help      show this text
  -v, --version   show Sotto's version

Options of quantize
  --languages A,B make a smaller and faster pack, <name>-A-B-compact, for these languages alone
  --size MB       the limit on the pack's size without its adapters (default: under half the plain pack's)
  --bits N        the mean number of bits for a weight, from 2 to 8, in place of --size
  --calibration   speech (synthetic, the default), zero-shot, ddaq, zero-shot-ddaq or random
  --audio DIR     your own recordings, in place of the synthetic speech
  --kl DIR        measure how far rounding moves the token probabilities, on these recordings
  --search        how bits are shared out: fisher (the default), genptq or uniform
  --steps N       fine-tune the rounded model for so many steps (default: none, or 40 with ddaq)
  --without A,B   parts to leave out: feedback, common-tokens, pruning, fine-tuning;
                  of ddaq: bn-loss, adversarial-loss, hessian

Environment
  SOTTO_PYTHON    the Python that quantize sets its environment up with
  HF_ENDPOINT     a mirror of the hub
  HF_TOKEN        a token for private and gated repositories (default: the hub's saved login)
  HF_HOME         where the hub's own clients keep that login and their cache (also HF_TOKEN_PATH, HF_HUB_CACHE)
  HTTPS_PROXY     a proxy for every host that NO_PROXY does not list (also HTTP_PROXY)
  HF_HUB_OFFLINE  1 to make no request to the hub
  SOTTO_CACHE     where downloads are kept (now ${cacheFolder()})`;

const usageError = (fault: string): SottoError => new SottoError('invalid-option', `${fault} See \`sotto --help\`.`);

const TEXT = { type: 'string' } as const;

function parse() {
  try {
    return parseArgs({
      allowPositionals: true,
      options: {
        out: { type: 'string', short: 'o' },
        revision: TEXT,
        subfolder: TEXT,
        'no-refit': { type: 'boolean' },
        exact: { type: 'boolean' },
        languages: TEXT,
        size: TEXT,
        bits: TEXT,
        calibration: TEXT,
        audio: TEXT,
        kl: TEXT,
        search: TEXT,
        steps: TEXT,
        without: TEXT,
        help: { type: 'boolean', short: 'h' },
        version: { type: 'boolean', short: 'v' },
      },
    });
  } catch (error) {
    throw usageError(`${messageOf(error).split(/\.\s|\.$/)[0]}.`);
  }
}

async function main(): Promise<void> {
  const { values, positionals } = parse();
  const [command = 'help', model = 'base', ...extra] = positionals;
  if (values.version) return console.log(readJsonObject(PACKAGE_FILE)?.version);
  if (values.help || command === 'help') return console.log(HELP);
  if (command !== 'pull' && command !== 'quantize') throw usageError(`There is no command "${command}".`);
  if (extra.length) throw usageError(`${command} takes one model; to name the pack's folder, write --out ${extra[0]}.`);
  if (values.out === '') throw usageError('--out needs a folder.');
  const { out, revision, subfolder, 'no-refit': skipsRefit, exact, ...quantizeFlags } = values;
  const common = { out, revision, subfolder, refit: !skipsRefit, exact, reporter: consoleReporter() };
  if (command === 'quantize') return quantize(model, { ...common, ...quantizeFlags });
  const [stray] = Object.keys(quantizeFlags);
  if (stray) throw usageError(`--${stray} is an option of quantize, not of pull.`);
  await pull(model, common);
}

function explain(error: unknown): string {
  if (error instanceof SottoError) return error.message;
  if (error instanceof Error && 'syscall' in error) {
    return `${error.message}. Check the path, its permissions and the free space; --out and SOTTO_CACHE choose other folders.`;
  }
  return error instanceof Error ? String(error.stack) : String(error);
}

// Exits outright, as an idle connection would keep the process alive.
main().then(
  () => process.exit(0),
  (error: unknown) => {
    console.error(`${process.stderr.isTTY ? '\r\x1b[K' : ''}sotto: ${explain(error)}`);
    process.exit(error instanceof SottoError && error.code === 'invalid-option' ? 2 : 1);
  },
);
