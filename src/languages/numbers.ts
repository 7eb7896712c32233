// Whisper writes a number in digits or in words as it pleases, so a text is compared with it in both spellings.

const SMALL =
  'zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen';
const TENS = 'twenty thirty forty fifty sixty seventy eighty ninety';

/** The English words for 0 to 100, by number. */
export const NUMBER_WORDS = [
  ...SMALL.split(' '),
  ...TENS.split(' ').flatMap((ten) => [
    ten,
    ...SMALL.split(' ', 10)
      .slice(1)
      .map((unit) => `${ten} ${unit}`),
  ]),
  'one hundred',
];
const IN_WORDS = new RegExp(String.raw`\b(?:${NUMBER_WORDS.toReversed().join('|').replaceAll(' ', '[ -]')})\b`, 'g');

/** Text in lower case, with its English numbers up to 100 in digits. */
export const inDigits = (text: string): string =>
  text.toLowerCase().replace(IN_WORDS, (words) => String(NUMBER_WORDS.indexOf(words.replace('-', ' '))));

/** Text with its numbers up to 100 in English words. */
export const inWords = (text: string): string =>
  text.replace(/\d+/g, (digits) => NUMBER_WORDS[Number(digits)] ?? digits);
