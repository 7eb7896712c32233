import { parseArgs } from 'node:util';
import type { DecodingMode, TranscribeOptions } from '../../src/index.ts';
import type { SottoSpec } from '../page/engine.ts';

/** The options, as `--help` shows them. */
export const OPTIONS_HELP = `
  --model NAME        the pack in public/models; pulled if it is not there (base)
  --backend NAME      wasm, webgpu or auto (wasm)
  --encoder NAME      the encoder's provider (follows the back end)
  --decoding A,B      decoding modes; "wer" and "biasing" compare several
  --options JSON      further options of transcribe(); repeat it to compare several
  --set A,B           folders of the speech folder, such as train/dev-clean (the eval/ sets)
  --limit N           at most N clips of each set or case
  --minutes A,B       lengths of recordings: speed (10), memory (18,180), live (20), microphone (2.5),
                      reader (5 for speed, 180 for memory), ceiling (60), compact (3)
  --cases A,B         speed: short, window, long, conversation, start (all); gpu-memory: base, small, turbo (all);
                      hub: base, base-one-thread, small (all), tiny, turbo;
                      names: en, de, ru, zh (all); reader: speed, memory (both);
                      backends: float16, float32 (both); speakers: talk, chapters, simulated, meetings, time (all)
  --peers A,B         speed (the first three): transformers.js, whisper.cpp, faster-whisper, none, or
                      sotto:FOLDER, another checkout that is built and has its packs; reader (none): sotto:FOLDER;
                      gpu-launches (none): transformers.js; wer (stored transcripts): faster-whisper;
                      world (faster-whisper): none;
                      NAME:VARIANT, such as whisper.cpp:q8_0, skips the search for its fastest weights
  --rates A,B         live: the microphone's sample rates (44100,48000)
  --lists A,B         biasing: numbers of distractors, and "unrelated" (100,1000,20000,unrelated);
                      names: in English, names:N and titles:N (names:200000,names:1000000,titles:1000000);
                      phrases: numbers of distractors (3000)
  --no-build          measure dist/lib as it is`;

const text = { type: 'string' } as const;
const FLAGS = {
  model: { ...text, default: 'base' },
  backend: { ...text, default: 'wasm' },
  encoder: text,
  decoding: text,
  options: { ...text, multiple: true },
  set: text,
  limit: text,
  minutes: text,
  cases: text,
  peers: text,
  rates: text,
  lists: text,
  'no-build': { type: 'boolean' },
  help: { type: 'boolean' },
} as const;

/** Transcribe options to measure, under a name for tables. */
export interface Variant {
  label: string;
  options: TranscribeOptions;
}

/** What the command line asked for. A suite has its own default for what is undefined. */
export interface Settings {
  sotto: SottoSpec;
  /** Suites that compare none take the first. */
  variants: Variant[];
  sets?: string[];
  limit?: number;
  minutes?: number[];
  cases?: string[];
  peers?: string[];
  rates?: number[];
  lists?: string[];
}

/** A positive number, or an error that names the option. */
export function positive(option: string, value: string): number {
  if (!(Number(value) > 0)) throw new Error(`--${option} takes positive numbers, not "${value}".`);
  return Number(value);
}

/** One of the choices, or an error that lists them. */
export function oneOf<Choice extends string>(what: string, value: string, choices: readonly Choice[]): Choice {
  const choice = choices.find((candidate) => candidate === value);
  if (!choice) throw new Error(`There is no ${what} "${value}". Choose from: ${choices.join(', ')}.`);
  return choice;
}

function parseOptions(json: string): TranscribeOptions {
  try {
    return JSON.parse(json);
  } catch {
    throw new Error(`--options takes JSON, such as '{"beams":4}', not ${json}`);
  }
}

function variantsOf(modes: (string | undefined)[], jsons: string[]): Variant[] {
  return modes.flatMap((mode) =>
    jsons.map((json) => ({
      label: [mode, json === '{}' ? undefined : json].filter(Boolean).join(' ') || 'default',
      options: { language: 'en', ...(mode && { decoding: mode as DecodingMode }), ...parseOptions(json) },
    })),
  );
}

/** Reads the command line. */
export function parseCommandLine(args: string[]): {
  suites: string[];
  settings: Settings;
  build: boolean;
  help: boolean;
} {
  const { values, positionals } = parseArgs({ args, options: FLAGS, allowPositionals: true });
  const numbers = (option: 'minutes' | 'rates') => values[option]?.split(',').map((value) => positive(option, value));
  const backend = (value: string) => oneOf('back end', value, ['wasm', 'webgpu', 'auto']);
  const variants = variantsOf(values.decoding?.split(',') ?? [undefined], values.options ?? ['{}']);
  const settings: Settings = {
    sotto: {
      engine: 'Sotto',
      model: values.model,
      backend: backend(values.backend),
      encoder: values.encoder === undefined ? undefined : backend(values.encoder),
      options: variants[0].options,
    },
    variants,
    sets: values.set?.split(','),
    limit: values.limit === undefined ? undefined : Math.ceil(positive('limit', values.limit)),
    minutes: numbers('minutes'),
    cases: values.cases?.split(','),
    peers: values.peers?.split(',').filter((peer) => peer !== 'none'),
    rates: numbers('rates'),
    lists: values.lists?.split(','),
  };
  return { suites: positionals, settings, build: !values['no-build'], help: values.help ?? false };
}
