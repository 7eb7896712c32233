import { describeValue, invalidOption } from '../errors.ts';
import type { ChineseScript, ChineseTableUrls } from './chinese/convert.ts';
import { chineseScriptOf, codeAmong } from './tags.ts';

/** A job's option `language` and the user's own languages, in Whisper's codes. */
export interface LanguageSettings {
  /** Undefined to detect it. */
  language: string | undefined;
  /** The only languages that may be detected. */
  shortlist?: string[];
  /** Those of the page and the browser, which detection leans towards. */
  preferred?: string[];
  /** How Chinese is written: as the option says, or else as the page or the browser does. */
  script?: { asked?: ChineseScript; usual?: ChineseScript };
  chineseTables?: ChineseTableUrls;
}

interface KnownLanguages {
  name: string;
  languages: readonly string[];
  defaultLanguage?: string;
  isReduced?: boolean;
}

const firstScript = (tags: readonly string[]): ChineseScript | undefined => tags.map(chineseScriptOf).find(Boolean);

/** The page's language, and then the browser's. */
export function userLanguages(): string[] {
  return [globalThis.document?.documentElement.lang ?? '', ...(globalThis.navigator?.languages ?? [])];
}

/** Refuses a language that the model does not know. */
export function languageSettings(
  option: string | readonly string[] = 'auto',
  { name, languages, defaultLanguage, isReduced }: KnownLanguages,
  userTags = userLanguages(),
): LanguageSettings {
  const tags = option === 'auto' ? [] : [option].flat();
  const codeOf = (tag: string): string => {
    const code = codeAmong(languages, tag);
    if (code) return code;
    const known =
      languages.length === 1
        ? `only knows '${languages[0]}'. Use a multilingual model`
        : `knows ${languages.join(', ')}`;
    const verb = typeof option === 'string' ? 'is' : 'lists';
    throw invalidOption(`The option "language" ${verb} ${describeValue(tag)}, and the model ${name} ${known}.`);
  };
  // A pack for some languages would detect any other too, and could not write it.
  const isLimited = isReduced && tags.length === 0 && !defaultLanguage;
  const codes = isLimited ? [...languages] : [...new Set(tags.map(codeOf))];
  const script = { asked: firstScript(tags), usual: firstScript(userTags) };
  // Whoever gives a shortlist has said what to expect.
  if (codes.length > 1) return { language: undefined, shortlist: codes, script };
  const preferred = userTags.flatMap((tag) => codeAmong(languages, tag) ?? []);
  return { language: codes[0] ?? defaultLanguage, preferred, script };
}
