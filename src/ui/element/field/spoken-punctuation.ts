import { ABBREVIATION } from '../../../languages/punctuation.ts';
import { hasUnspacedScript } from '../../../transcript/join.ts';
import { type Speech, withCapital, withoutCapital } from './capitals.ts';
import { SPOKEN_MARKS, type SpokenMarks } from './spoken-marks.ts';

/** What the model writes around the name of a mark, where it hears a pause. */
const GUESSED = '[\\s,.;:!?…。、，；：！？]';
const GUESSED_AT_END = new RegExp(`${GUESSED}+$`, 'u');
const ENDS_SENTENCE = /[.!?。！？\n]$/u;
const OPENING = /^[“„«¿¡(「（]/u;

/** Finds the name of any mark, each in a group of its own, and the punctuation that the model put after it. */
function patternFor({ names, notAfter, notBefore }: SpokenMarks): RegExp {
  const groups = Object.values(names).map(
    (name) => `(${name.replace(/ \?| /g, (gap) => (gap === ' ' ? '[ ,-]+' : '[ -]?'))})`,
  );
  const [start, end] = notAfter ? ["(?<![\\p{L}\\p{N}'’-])", "(?![\\p{L}\\p{N}'’-])"] : ['', ''];
  const guards = notAfter ? [`(?<!${start}(?:${notAfter}) )`, `(?! (?:${notBefore})${end})`] : ['', ''];
  return new RegExp(`${start}${guards[0]}(?:${groups.join('|')})${end}${guards[1]}(${GUESSED}*)`, 'giu');
}

/** Turns the names of marks into marks, in the languages that have a table. The model's other punctuation stays. */
export function withSpokenPunctuation(speech: Speech): Speech {
  const table = SPOKEN_MARKS[speech.language ?? 'en'];
  if (!table) return speech;
  const marks = Object.keys(table.names);
  let [text, from] = ['', 0];
  let follow = (words: string): string => words;
  for (const match of speech.text.matchAll(patternFor(table))) {
    const mark = marks[match.slice(1).findIndex(Boolean)];
    const guessed = match.at(-1) ?? '';
    // German closes a quotation with the mark that opens an English one.
    const opens = OPENING.test(mark) && !(mark === '“' && '„' in table.names);
    const words = follow(speech.text.slice(from, match.index));
    const keepsGuess = opens || mark.startsWith('\n') || (mark[0] !== '.' && endsAbbreviated(words));
    text += keepsGuess ? words.trimEnd() : words.replace(GUESSED_AT_END, '');
    if (opens && /[^\n(“„«¿¡]$/u.test(text) && !hasUnspacedScript(text.slice(-1))) text += ' ';
    const startsSentence = ENDS_SENTENCE.test(opens ? text.trimEnd() : mark) || (opens && text.endsWith('\n'));
    text += mark;
    from = match.index + match[0].length;
    // The model's full stop after a closing bracket or quotation mark is as good a guess as any other.
    const kept = /[\p{Pe}”“»]$/u.test(mark) && !opens ? guessed.trim() : '';
    follow = (next) => {
      if (!next.trim()) return kept;
      const space = opens || mark.endsWith('\n') || !table.notAfter ? '' : ' ';
      if (startsSentence || ENDS_SENTENCE.test(kept)) return kept + space + withCapital(next, speech);
      return kept + space + (/[.!?]/.test(guessed) ? withoutCapital(next, speech) : next);
    };
  }
  return { ...speech, text: text + follow(speech.text.slice(from)), endsWithSpokenMark: from === speech.text.length };
}

const endsAbbreviated = (words: string): boolean => ABBREVIATION.test(words.trimEnd().split(' ').at(-1) ?? '');
