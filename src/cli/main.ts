#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { messageOf, SottoError } from '../errors.ts';
import { readJsonObject } from './files.ts';
import { cacheFolder, PACKAGE_FILE } from './paths.ts';
import { pull } from './pull.ts';
import { consoleReporter } from './report.ts';

const HELP = `Usage: sotto pull [model] [--out DIR]

Converts a Whisper checkpoint into a pack: a folder that any static host can serve.

model is one of
  a name          tiny, base (the default), small, medium, each also with .en;
                  large-v3, large-v3-turbo, distil-large-v3
  a folder        with a CTranslate2 model.bin, or transformers' safetensors
  owner/name      such a repository on the Hugging Face hub

Options
  -o, --out DIR   the pack's folder (default: public/models/<name>)
  -h, --help      show this text
  -v, --version   show Sotto's version

Environment
  HF_ENDPOINT     a mirror of the hub
  HF_TOKEN        a token for private and gated repositories
  HF_HUB_OFFLINE  1 to leave the hub alone
  SOTTO_CACHE     where downloads are kept (now ${cacheFolder()})`;

const usageError = (fault: string): SottoError => new SottoError('invalid-option', `${fault} See \`sotto --help\`.`);

function parse() {
  try {
    return parseArgs({
      allowPositionals: true,
      options: {
        out: { type: 'string', short: 'o' },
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
  if (command !== 'pull') throw usageError(`There is no command "${command}".`);
  if (extra.length) throw usageError(`pull takes one model; to name the pack's folder, write --out ${extra[0]}.`);
  if (values.out === '') throw usageError('--out needs a folder.');
  await pull(model, { out: values.out, reporter: consoleReporter() });
}

function explain(error: unknown): string {
  if (error instanceof SottoError) return error.message;
  if (error instanceof Error && 'syscall' in error) {
    return `${error.message}. Check the path, its permissions and the free space; --out and SOTTO_CACHE choose other folders.`;
  }
  return error instanceof Error ? String(error.stack) : String(error);
}

// Exits outright, as onnxruntime's threads would keep the process alive.
main().then(
  () => process.exit(0),
  (error: unknown) => {
    console.error(`${process.stderr.isTTY ? '\r\x1b[K' : ''}sotto: ${explain(error)}`);
    process.exit(error instanceof SottoError && error.code === 'invalid-option' ? 2 : 1);
  },
);
