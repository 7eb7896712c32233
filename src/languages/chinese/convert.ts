import { importUrl } from '../../platform/fetch-asset.ts';

/** Simplified or traditional characters, by their codes in ISO 15924. */
export type ChineseScript = 'Hans' | 'Hant';

export type ChineseTableUrls = Readonly<Record<ChineseScript, string>>;

/** Writes text of either script, or of both, in one. It gives one character for each that it is given. */
export type ChineseConverter = (text: string) => string;

const NAMES = { Hans: 'simplified', Hant: 'traditional' };

/** Fetches a script's table at its first use, and rejects with a `network` error if it cannot. */
export async function loadChineseConverter(script: ChineseScript, urls: ChineseTableUrls): Promise<ChineseConverter> {
  const name = `the table of ${NAMES[script]} Chinese`;
  return (await importUrl<{ convert: ChineseConverter }>(name, urls[script])).convert;
}

/** Converts words as one text, since a character's form may depend on its neighbours. Each word keeps its length. */
export function convertWords<Word extends { text: string }>(words: readonly Word[], convert: ChineseConverter): Word[] {
  const characters = [...convert(words.map(({ text }) => text).join(''))];
  return words.map((word) => ({ ...word, text: characters.splice(0, [...word.text].length).join('') }));
}
