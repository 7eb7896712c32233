// Keeps a job's Chinese in one script. Left to itself, Whisper changes between the two from one window to the next.
import type { LanguageSettings } from '../settings.ts';
import { isChinese } from '../tags.ts';
import { type ChineseScript, convertWords, loadChineseConverter } from './convert.ts';

type Settings = LanguageSettings & { prompt: string };

/** The script that was asked for, else that of the user's prompt, else the user's usual one, else simplified. */
export async function scriptFor({ script, prompt, language, chineseTables }: Settings): Promise<ChineseScript> {
  const usual = script?.usual ?? (language === 'yue' ? 'Hant' : 'Hans');
  const mayTell = chineseTables && (!language || isChinese(language)) && /\p{sc=Han}/u.test(prompt);
  if (script?.asked || !mayTell) return script?.asked ?? usual;
  // If a table is missing, the conversion of the text will warn of it.
  const fitsPrompt = await loadChineseConverter(usual, chineseTables).then(
    (convert) => convert(prompt) === prompt,
    () => true,
  );
  return fitsPrompt ? usual : usual === 'Hans' ? 'Hant' : 'Hans';
}

/** Converts the words that are in Chinese. Those that name no language count as being in `language`. */
export async function inScript<Word extends { text: string; language?: string }>(
  words: Word[],
  settings: Settings,
  language?: string,
): Promise<Word[]> {
  const isOwn = (word: Word): boolean => isChinese(word.language ?? language);
  if (!settings.chineseTables || !words.some(isOwn)) return words;
  const converted = convertWords(words, await loadChineseConverter(await scriptFor(settings), settings.chineseTables));
  return words.map((word, index) => (isOwn(word) ? converted[index] : word));
}
