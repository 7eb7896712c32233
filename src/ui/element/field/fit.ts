import { SMALL_LETTER } from '../../../languages/case.ts';
import { ABBREVIATION, SENTENCE_END } from '../../../languages/punctuation.ts';
import { joinTexts } from '../../../transcript/join.ts';
import { type Speech, withCapital, withoutCapital } from './capitals.ts';

/** Where in a field speech is to go. */
export interface Surroundings {
  before: string;
  after: string;
  /** Prose with or without line breaks, a search, or an address or number, which has no spaces. */
  kind: 'lines' | 'line' | 'query' | 'code';
}

/** What to type, once `erase` characters before the caret are removed. */
export interface Fitted {
  text: string;
  erase: number;
}

/** Marks that end a clause or a sentence, and so cling to the word before. French puts a no-break space between. */
const STOP = /\u00a0?[,.;:!?…。、，；：！？،؛؟]/u;
const STARTS_WITH_STOP = new RegExp(`^${STOP.source}`, 'u');
const ENDS_WITH_STOP = new RegExp(`(?:(?<![.…])${STOP.source})?[ \u00a0]*$`, 'u');
const CLOSES = new RegExp(`^(?:${STOP.source}|[\\s\\p{Pe}”]|["“»](?![\\p{L}\\p{N}]))`, 'u');
const OPENS = /(?:[\s\p{Ps}¿¡/@]|\p{L}-|(?<![^\s\p{Ps}])["'‘“«»])$/u;
const GOES_ON = new RegExp(String.raw`^[\p{Pe}"”»]*(?:[ \u00a0]*${SMALL_LETTER}|${STOP.source})`, 'u');
const FULL_STOP = /(?<!\.)[.。]$/u;

const lastWord = (text: string): string => text.slice(-40).trimEnd().split(/\s/).at(-1) ?? '';

/** Whether a sentence begins after some text. */
function opensSentence(before: string): boolean {
  const line = before.slice(before.lastIndexOf('\n') + 1).replace(/[\s\p{Ps}“«¿¡"]+$/u, '');
  return !/\p{L}|\p{N}/u.test(line) || (SENTENCE_END.test(line.slice(-10)) && !ABBREVIATION.test(lastWord(line)));
}

/** The space, if any, that goes between some text and a sentence after it. */
export function spaceBetween(before: string, after: string): string {
  if (/\s/.test(before.slice(-1) + after.slice(0, 1))) return '';
  const ends = [before.slice(-2), after.slice(0, 2)];
  return joinTexts(ends) === ends.join('') ? '' : ' ';
}

/** Within a sentence, brackets and marks have no space on the side of their word. */
const gap = (before: string, after: string): string =>
  OPENS.test(before.slice(-3)) || CLOSES.test(after) ? '' : spaceBetween(before, after);

/** Gives speech the spaces, the first letter and the last mark that suit its place in a field. */
export function fitSpeech(speech: Speech, { before, after, kind }: Surroundings): Fitted {
  let text = kind === 'lines' ? speech.text : speech.text.replace(/\s*\n\s*/g, ' ').trim();
  const sentenceGoesOn = GOES_ON.test(after);
  const endsByChoice = speech.endsWithSpokenMark || ABBREVIATION.test(lastWord(text));
  if ((sentenceGoesOn || kind === 'query' || kind === 'code') && !endsByChoice) text = text.replace(FULL_STOP, '');
  if (kind === 'code') return { text: text.replace(/\s/g, '').toLowerCase(), erase: 0 };
  if (!text) return { text, erase: 0 };

  // A mark that is spoken after a pause takes the place of the one that the model guessed.
  const replaces = STARTS_WITH_STOP.test(text) && !ABBREVIATION.test(lastWord(before));
  const erase = replaces ? (ENDS_WITH_STOP.exec(before.slice(-20))?.[0].length ?? 0) : 0;
  text = opensSentence(before) ? withCapital(text, speech) : withoutCapital(text, speech, `${before} ${after}`);
  return { text: gap(before, text) + text + gap(text, after), erase };
}
