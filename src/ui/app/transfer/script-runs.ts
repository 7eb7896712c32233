// Word keeps a direction, and one of three languages, for each run of text. Which of them counts depends on its script.

import { type Direction, RIGHT_TO_LEFT_SCRIPTS } from '../../../languages/direction.ts';
import { writtenTag } from '../../../languages/written-tag.ts';

/** Text in one kind of script. `language` is the attribute of `w:lang` that Word reads for that kind. */
export interface ScriptRun {
  text: string;
  rightToLeft?: true;
  language?: { value?: string; eastAsia?: string; bidirectional?: string };
}

type Kind = 'rightToLeft' | 'complex' | 'eastAsian' | 'plain';

const KINDS: [Kind, RegExp][] = [
  ['rightToLeft', new RegExp(`[${RIGHT_TO_LEFT_SCRIPTS}]`, 'u')],
  // From Devanagari to Burmese, and Khmer.
  ['complex', /[\u0900-\u109f\u1780-\u17ff]/],
  ['eastAsian', /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\u3000-\u303f\uff00-\uffef]/u],
  ['plain', /(?!\p{sc=Common})\p{L}/u],
];
/** The same by a language's usual script. */
const KINDS_OF_SCRIPTS: [Kind, RegExp][] = [
  ['rightToLeft', /Arab|Hebr|Syrc|Thaa|Nkoo/],
  ['complex', /Deva|Beng|Guru|Gujr|Orya|Taml|Telu|Knda|Mlym|Sinh|Thai|Laoo|Tibt|Mymr|Khmr/],
  ['eastAsian', /Hans|Hant|Jpan|Kore/],
  ['plain', /./],
];
/** The likeliest language of words that are foreign to their sentence. */
const GUESSES = Object.entries({
  he: /\p{sc=Hebrew}/u,
  ar: /\p{sc=Arabic}/u,
  hi: /\p{sc=Devanagari}/u,
  th: /\p{sc=Thai}/u,
  ja: /[\p{sc=Hiragana}\p{sc=Katakana}]/u,
  ko: /\p{sc=Hangul}/u,
  zh: /\p{sc=Han}/u,
  en: /\p{sc=Latin}/u,
});

const firstMatch = <Name>(table: [Name, RegExp][], text: string): Name | undefined =>
  table.find(([, pattern]) => pattern.test(text))?.[0];

/** With its likeliest script and region. A transcript that was opened from a file may have any text as its language. */
function localeOf(text: string, language: string | undefined): Intl.Locale | undefined {
  try {
    return language ? new Intl.Locale(writtenTag(text, language)).maximize() : undefined;
  } catch {
    return undefined;
  }
}

function runOf(text: string, kind: Kind, spoken: Intl.Locale | undefined): ScriptRun {
  const isOwn = !spoken?.script || firstMatch(KINDS_OF_SCRIPTS, spoken.script) === kind;
  const locale = isOwn && spoken ? spoken : localeOf(text, firstMatch(GUESSES, text));
  // Where Word needs no region to choose a font, it is left to the reader's own settings.
  if (kind === 'plain') return { text, language: spoken && locale && { value: locale.language } };
  const tag = locale && [locale.language, locale.region].filter(Boolean).join('-');
  const language = tag ? { [kind === 'eastAsian' ? 'eastAsia' : 'bidirectional']: tag } : undefined;
  return { text, language, ...(kind === 'rightToLeft' && { rightToLeft: true }) };
}

/** Splits text where its kind of script changes. Spaces and marks between the two directions go with the paragraph's. */
export function scriptRuns(text: string, language: string | undefined, direction: Direction): ScriptRun[] {
  const runs: { kind: Kind; text: string }[] = [];
  const isAlong = (kind: Kind): boolean => (kind === 'rightToLeft') === (direction === 'rtl');
  const add = (kind: Kind, more: string): void => {
    const last = runs.at(-1);
    if (last?.kind === kind) last.text += more;
    else if (more) runs.push({ kind, text: more });
  };
  const addNeutral = (neutral: string, next?: Kind): void => {
    const last = runs.at(-1)?.kind;
    const along = [last, next].find((kind) => kind && isAlong(kind));
    add(last && last === next ? last : (along ?? (direction === 'rtl' ? 'rightToLeft' : 'plain')), neutral);
  };
  let neutral = '';
  for (const character of text) {
    // A number or an accent goes on in the script before it, as in "iPhone 15".
    const kind = firstMatch(KINDS, character) ?? (/[\p{N}\p{M}]/u.test(character) ? runs.at(-1)?.kind : undefined);
    if (kind) {
      addNeutral(neutral, kind);
      add(kind, character);
    }
    neutral = kind ? '' : neutral + character;
  }
  addNeutral(neutral);
  const spoken = localeOf(text, language);
  return runs.map((run) => runOf(run.text, run.kind, spoken));
}
