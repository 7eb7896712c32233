import { SCRIPTS } from './coverage.ts';

/** Languages that use these scripts, but not only these. */
const ALSO: Record<string, string> = { Cyrillic: 'be kk sr tt uz', Han: 'zh ja yue' };
/** The share of a text's letters that must be in one script. The rest may be names in Latin letters. */
const LEAST_SHARE = 0.8;
const SAMPLE = 20_000;

/** The languages that a text may be in, if its script is not Latin and so says something of that. */
export function languagesWriting(text: string): string[] | undefined {
  const letters = text.replace(/\P{L}+/gu, '');
  const step = Math.ceil(letters.length / SAMPLE);
  const sample = Array.from({ length: letters.length / step }, (_, at) => letters[at * step]).join('');
  const shareOf = (...scripts: string[]): number =>
    (sample.match(new RegExp(`[${scripts.map((script) => `\\p{scx=${script}}`).join('')}]`, 'gu'))?.length ?? 0) /
    sample.length;
  if (shareOf('Hiragana', 'Katakana') > 0.05 && shareOf('Hiragana', 'Katakana', 'Han') >= LEAST_SHARE) return ['ja'];
  const all: Record<string, string> = { ...SCRIPTS, Hangul: 'ko', Han: '' };
  const script = Object.keys(all).find((name) => shareOf(name) >= LEAST_SHARE);
  return script === undefined ? undefined : `${all[script]} ${ALSO[script] ?? ''}`.trim().split(' ');
}
