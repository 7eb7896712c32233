/** Browsers leave the rarer names out of `Intl.DisplayNames`, and Whisper's `jw` is not the standard code. */
const LIST = `
  af Afrikaans, am Amharic, ar Arabic, as Assamese, az Azerbaijani, ba Bashkir, be Belarusian, bg Bulgarian,
  bn Bengali, bo Tibetan, br Breton, bs Bosnian, ca Catalan, cs Czech, cy Welsh, da Danish, de German, el Greek,
  en English, es Spanish, et Estonian, eu Basque, fa Persian, fi Finnish, fo Faroese, fr French, gl Galician,
  gu Gujarati, ha Hausa, haw Hawaiian, he Hebrew, hi Hindi, hr Croatian, ht Haitian Creole, hu Hungarian,
  hy Armenian, id Indonesian, is Icelandic, it Italian, ja Japanese, jw Javanese, ka Georgian, kk Kazakh, km Khmer,
  kn Kannada, ko Korean, la Latin, lb Luxembourgish, ln Lingala, lo Lao, lt Lithuanian, lv Latvian, mg Malagasy,
  mi Māori, mk Macedonian, ml Malayalam, mn Mongolian, mr Marathi, ms Malay, mt Maltese, my Burmese, ne Nepali,
  nl Dutch, nn Nynorsk, no Norwegian, oc Occitan, pa Punjabi, pl Polish, ps Pashto, pt Portuguese, ro Romanian,
  ru Russian, sa Sanskrit, sd Sindhi, si Sinhala, sk Slovak, sl Slovenian, sn Shona, so Somali, sq Albanian,
  sr Serbian, su Sundanese, sv Swedish, sw Swahili, ta Tamil, te Telugu, tg Tajik, th Thai, tk Turkmen, tl Tagalog,
  tr Turkish, tt Tatar, uk Ukrainian, ur Urdu, uz Uzbek, vi Vietnamese, yi Yiddish, yo Yoruba, yue Cantonese,
  zh Chinese`;

const NAMES = new Map([...LIST.matchAll(/(\w+) ([^,]+)/g)].map(([, code, name]) => [code, name]));

export const LANGUAGE_CODES: readonly string[] = [...NAMES.keys()];

/** The English name of one of Whisper's languages. */
export function languageName(code: string): string {
  return NAMES.get(code.split('-')[0]) ?? code;
}

/** Whisper's code for an English name in any case, such as `english`. */
export function codeOfName(name: string): string | undefined {
  return [...NAMES].find(([, own]) => own.toLowerCase() === name.toLowerCase())?.[0];
}
