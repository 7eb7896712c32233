// What some languages join to a name, with no space. Text comes here in lower case and without accents, and ı as i.

const anyOf = (endings: string): RegExp => new RegExp(`^(?:${endings}){1,5}$`, 'u');

const TURKIC = anyOf(
  'l[ae]r|[ynsm]?[iu][nmz]?|[yn]?[ae]|n?[dt][ae]n?|y?l[aeiu]k?|s[iu]z|ki|y?[dt][iu]r?|y?m[iu]s|y?s[ae]|n?c[aeiu]|[mn]',
);
const FINNISH = anyOf(
  'i?(?:n|a|ta|t|ss?a|sta|lla|lta|lle|ksi|na|tta|den|en)|[aeiouy]n|h[aeiou]n|seen|j[ae]n?|kin|kaan|ko|pa|ni|si|nsa|mme|nne|l?ainen',
);
/** The syllables that start a particle, a title, or a form of 이다, 하다 or 되다. */
const KOREAN =
  /^[이가은는을를의에와과도만로으라랑나한께부까처보밖마조뿐였입인일예야요고며든님씨들하할함했합해되된될됐됩]/u;

/** The commonest endings of each language that adds them, where they are listed. */
const ENDINGS = new Map<string, RegExp | undefined>([
  ...Object.entries({ tr: TURKIC, az: TURKIC, fi: FINNISH, ko: KOREAN }),
  ...['ba', 'bn', 'et', 'eu', 'hu', 'hy', 'ka', 'kk', 'kn', 'ml', 'mn', 'mr', 'ta', 'te', 'tk', 'tt', 'uz'].map(
    (language) => [language, undefined] as const,
  ),
]);

/** A shorter stem starts too many other words, and so takes only the endings that are listed. */
const LONG_STEM = 6;

const ARABIC_PREFIX = /^[وف]?(?:[بك]?(?:ال)?|لل?)$/u;
const PREFIXES = new Map(Object.entries({ ar: ARABIC_PREFIX, he: /^ו?(?:כ?ש)?[בכלמ]?ה?$/u }));

export const joinsSuffixes = (language: string | undefined): boolean => ENDINGS.has(language ?? '');

/** Whether the letters of `ending` are a suffix or particle on `stem`, and not the rest of another word. */
export function isSuffix(stem: string, ending: string, language: string | undefined): boolean {
  const composed = ending.normalize();
  // A Korean vowel or final consonant would belong to the stem's last syllable.
  if (!joinsSuffixes(language) || !/^(?![\u1160-\u11ff])[\p{L}\p{M}]+$/u.test(composed)) return false;
  return stem.length >= LONG_STEM || (stem.length > 2 && !!ENDINGS.get(language ?? '')?.test(composed));
}

/** Whether Turkish puts an apostrophe between `name` and this suffix, as it does unless that makes a new word. */
export const needsApostrophe = (name: string, ending: string, language: string | undefined): boolean =>
  language === 'tr' && /^\p{Lu}/u.test(name) && !/^(?:l[iu]|l[ae]r|c[aeiu]|s[iu]z)/.test(ending);

/** Whether `letters` are conjunctions, prepositions or an article that a language puts on the front of a word. */
export function isPrefix(letters: string, language: string | undefined): boolean {
  return letters !== '' && !!PREFIXES.get(language ?? '')?.test(letters);
}
