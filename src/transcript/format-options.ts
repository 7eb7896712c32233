import { SottoError } from '../errors.ts';
import { DEFAULT_CUE_LIMITS } from './cues.ts';

/** Options of `format`. A format ignores those of the others. */
export interface FormatOptions {
  /** `srt` and `vtt`: characters on a line, from 2 to 200. Wide ones, as in Chinese, count double. Default 42. */
  maxLineLength?: number;
  /** `srt` and `vtt`: lines in a cue, from 1 to 4. Default 2. */
  maxLines?: number;
  /** `md`: the document's heading. Default none. */
  title?: string;
  /** `md`: whether each paragraph opens with its time. Default true. */
  times?: boolean;
  /** What speakers 1, 2 and so on are called. One with no name, or an empty one, is "Speaker 1". */
  speakerNames?: readonly string[];
  /** Every format but `json`: whether speakers are named. Default true. */
  speakerLabels?: boolean;
}

type Rule = [expected: string, accepts: (value: unknown) => boolean];

const wholeNumber = (least: number, most: number): Rule => [
  `a whole number from ${least} to ${most}`,
  (value) => Number.isInteger(value) && Number(value) >= least && Number(value) <= most,
];

const BOOLEAN: Rule = ['a boolean', (value) => typeof value === 'boolean'];

const RULES: Record<keyof FormatOptions, Rule> = {
  maxLineLength: wholeNumber(2, 200),
  maxLines: wholeNumber(1, 4),
  title: ['a string', (value) => typeof value === 'string'],
  times: BOOLEAN,
  speakerLabels: BOOLEAN,
  speakerNames: [
    'an array of strings',
    (value) => Array.isArray(value) && value.every((name) => name === undefined || typeof name === 'string'),
  ],
};

export const invalid = (problem: string): SottoError => new SottoError('invalid-option', `format(): ${problem}.`);

/** Checks the options, and fills in the defaults. */
export function checkedOptions(options: FormatOptions): Required<FormatOptions> {
  if (typeof options !== 'object' || options === null) throw invalid('the options must be an object');
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(RULES, name))
      throw invalid(`there is no option "${name}". Use ${Object.keys(RULES).join(', ')}`);
    const [expected, accepts] = RULES[name as keyof FormatOptions];
    if (!accepts(value)) throw invalid(`the option "${name}" must be ${expected}, not ${String(value)}`);
  }
  return {
    ...DEFAULT_CUE_LIMITS,
    title: '',
    times: true,
    speakerNames: [],
    speakerLabels: true,
    ...Object.fromEntries(given),
  };
}
