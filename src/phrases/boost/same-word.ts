import { hasDottedI } from '../../languages/case.ts';

/** Particles and endings of verbs. They are far too common to be taken for a name in katakana. */
const JAPANESE_GRAMMAR =
  /^(?:.|から|まで|より|など|です|ます|ない|たい|した|して|する|いる|ある|なる|こと|もの|この|その|あの|かな|かも|なら|たら|でも|だけ)$/u;

const kanjiOf = (text: string): string => text.replace(/\P{sc=Han}/gu, '');

/** Whether two texts that fold alike are the same word. Folding merges some letters that `language` may distinguish. */
export function isSameWord(heard: string, spelling: string, language: string | undefined): boolean {
  if (language !== 'ja' && !hasDottedI(language)) return true;
  const [said, listed] = [heard.normalize('NFKC'), spelling.normalize('NFKC')];
  if (language === 'ja') return said === listed || (kanjiOf(said) === kanjiOf(listed) && !JAPANESE_GRAMMAR.test(said));
  // A capital I matches both i and ı, since foreign names keep it.
  const [own, other] = [said, listed].map((text) => text.replace(/[İî]/g, 'i').match(/[iıI]/g) ?? []);
  return own.every((letter, at) => letter === other[at] || letter === 'I' || other[at] === 'I');
}
