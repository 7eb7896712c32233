import type { SpacedWord } from '../../transcript/words.ts';
import { fold } from '../fold.ts';
import type { Cursor, PhraseIndex } from './phrase-index.ts';

/** What may follow a phrase within its last word. */
const ENDING = /^(?:['’]s)?[^\p{L}\p{N}\p{M}]*$/u;
const LEADING = /^[^\p{L}\p{N}]*/u;

interface Match {
  phrase: string;
  words: number;
  before: string;
  after: string;
}

/** The longest phrase that starts `skipped` units into the word at `first`, and covers whole words. */
function longestMatch(
  words: readonly SpacedWord[],
  first: number,
  skipped: number,
  index: PhraseIndex,
): Match | undefined {
  const before = words[first].text.slice(0, skipped);
  let cursor: Cursor | undefined = index.root;
  let match: Match | undefined;
  for (let at = first; cursor && at < words.length; at++) {
    const { text, spaceBefore } = words[at];
    let rest = at === first ? text.slice(skipped) : `${spaceBefore ? ' ' : ''}${text}`;
    for (const character of rest) {
      cursor = index.read(cursor, fold(character));
      if (!cursor) break;
      rest = rest.slice(character.length);
      const entry = index.match(cursor);
      if (entry && ENDING.test(rest)) match = { phrase: entry.phrase, words: at - first + 1, before, after: rest };
    }
  }
  return match;
}

/** A phrase in lower case still takes a capital at the start of a sentence. */
function cased(phrase: string, heard: string, previous: SpacedWord | undefined): string {
  const startsSentence = !previous || /[.!?]\P{L}*$/u.test(previous.text);
  const capital = startsSentence && /^\P{L}*\p{Lu}/u.test(heard) && phrase === phrase.toLowerCase();
  return capital ? phrase.replace(/^\p{L}/u, (letter) => letter.toUpperCase()) : phrase;
}

/** The words of `text`, with the times of `heard`: one for one if they are as many, and else in even shares. */
function replace(heard: readonly SpacedWord[], text: string, phrase: string): SpacedWord[] {
  const parts = text.split(' ');
  if (parts.length === heard.length && heard.slice(1).every(({ spaceBefore }) => spaceBefore)) {
    return heard.map((word, at) => ({ ...word, text: parts[at], phrase }));
  }
  const { start, spaceBefore } = heard[0];
  const share = (heard[heard.length - 1].end - start) / parts.length;
  const confidence = heard.reduce((sum, word) => sum + word.confidence, 0) / heard.length;
  return parts.map((part, at) => ({
    ...(at === parts.length - 1 ? heard[heard.length - 1] : heard[0]),
    text: part,
    spaceBefore: spaceBefore || at > 0,
    start: start + at * share,
    end: start + (at + 1) * share,
    confidence,
    phrase,
  }));
}

/** Gives the listed phrases among `words` the user's spelling, and marks them. */
export function respell(words: readonly SpacedWord[], index: PhraseIndex): SpacedWord[] {
  const result: SpacedWord[] = [];
  for (let at = 0; at < words.length; ) {
    const punctuation = LEADING.exec(words[at].text)?.[0].length ?? 0;
    const match = longestMatch(words, at, 0, index) ?? longestMatch(words, at, punctuation, index);
    if (match) {
      const text = match.before + cased(match.phrase, words[at].text, words[at - 1]) + match.after;
      result.push(...replace(words.slice(at, at + match.words), text, match.phrase));
    } else result.push(words[at]);
    at += match?.words ?? 1;
  }
  return result;
}
