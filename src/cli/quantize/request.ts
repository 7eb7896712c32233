import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { SottoError } from '../../errors.ts';
import { LANGUAGE_CODES } from '../../languages/names.ts';
import { codeAmong } from '../../languages/tags.ts';
import { MAX_BITS, MIN_BITS } from '../../ops/blocks.ts';

const CALIBRATIONS = ['speech', 'zero-shot', 'ddaq', 'zero-shot-ddaq', 'random'];
const SEARCHES = ['fisher', 'genptq', 'uniform'];
const DDAQ_PARTS = ['bn-loss', 'adversarial-loss', 'hessian'];
/** Fine-tuning gains nothing at the usual sizes, so it is on by default only for DDAQ, which is built on it. */
const DDAQ_STEPS = 40;
const PARTS = ['feedback', 'common-tokens', 'pruning', 'fine-tuning', ...DDAQ_PARTS];

/** The flags of `sotto quantize`, as they were typed. */
export type QuantizeFlags = Partial<
  Record<'size' | 'bits' | 'calibration' | 'audio' | 'kl' | 'search' | 'without' | 'steps' | 'languages', string>
>;

/** How to round. It is part of `Request` in training/quantize/request.py. */
export interface Recipe {
  calibration: string;
  search: string;
  without: string[];
  steps: number;
  audio?: string;
}

/** What to aim for. With neither, a mean of bits that suits the model's size. */
export interface Target {
  bytes?: number;
  bits?: number;
}

const invalid = (message: string): SottoError => new SottoError('invalid-option', message);

function oneOf(flag: string, value: string, choices: string[]): string {
  if (choices.includes(value)) return value;
  throw invalid(`--${flag} takes ${choices.join(', ')}, not "${value}".`);
}

/** The full path of a folder that a flag names. */
export function folderOption(flag: string, path: string): string {
  if (existsSync(path) && statSync(path).isDirectory()) return resolve(path);
  throw invalid(`--${flag} takes a folder, and ${path} is none.`);
}

/** Takes a decimal comma, and a unit, as in "40 MB". */
function numberIn(text: string, unit: RegExp): number {
  const digits = text.replace(unit, '').trim();
  return /^\d+(\.\d+|,\d{1,2})?$/.test(digits) ? Number(digits.replace(',', '.')) : Number.NaN;
}

export function readTarget({ size, bits }: QuantizeFlags): Target {
  if (size !== undefined && bits !== undefined) throw invalid('Give --size or --bits, not both.');
  if (size !== undefined) {
    const megabytes = numberIn(size, /mb?$/i);
    if (!(megabytes > 0)) throw invalid(`--size takes megabytes, such as 40, not "${size}".`);
    return { bytes: megabytes * 1e6 };
  }
  if (bits === undefined) return {};
  const mean = numberIn(bits, /bits?$/i);
  if (mean >= MIN_BITS && mean <= MAX_BITS) return { bits: mean };
  throw invalid(`--bits takes a number from ${MIN_BITS} to ${MAX_BITS}, not "${bits}".`);
}

/** Whisper's codes for a list of tags or English names, each of which must be `known` to the model. */
export function readLanguages({ languages }: QuantizeFlags, known = LANGUAGE_CODES): string[] {
  if (languages === undefined) return [];
  const tags = languages.split(/[\s,;]+/).filter(Boolean);
  if (tags.length === 0) throw invalid('--languages takes codes with commas between, such as en,de.');
  const codes = tags.map((tag) => {
    const code = codeAmong(known, tag);
    if (code) return code;
    throw invalid(`--languages lists "${tag}", and the model knows only ${known.join(', ')}.`);
  });
  return [...new Set(codes)];
}

export function readRecipe({
  calibration = CALIBRATIONS[0],
  search = SEARCHES[0],
  without,
  steps,
  audio,
}: QuantizeFlags): Recipe {
  if (steps !== undefined && !/^[1-9]\d{0,5}$/.test(steps.trim()))
    throw invalid(`--steps takes a whole number from 1, not "${steps}".`);
  const recipe = {
    calibration: oneOf('calibration', calibration, CALIBRATIONS),
    search: oneOf('search', search, SEARCHES),
    without: without?.split(',').map((part) => oneOf('without', part.trim(), PARTS)) ?? [],
    steps: Number(steps ?? (calibration.endsWith('ddaq') ? DDAQ_STEPS : 0)),
  };
  const idle = recipe.without.find((part) => DDAQ_PARTS.includes(part));
  if (idle && !calibration.endsWith('ddaq'))
    throw invalid(`"${idle}" is a part of --calibration ddaq, which is not in use.`);
  if (audio === undefined) return recipe;
  if (calibration !== 'speech')
    throw invalid(`--calibration ${calibration} uses no recordings. Leave out it or --audio.`);
  return { ...recipe, audio: folderOption('audio', audio) };
}
