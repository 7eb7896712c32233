import { isPrefix, isSuffix, joinsSuffixes } from '../../languages/affixes.ts';
import { capitalized } from '../../languages/case.ts';
import { SENTENCE_END } from '../../languages/punctuation.ts';
import { hasUnspacedScript } from '../../transcript/join.ts';
import type { SpacedWord } from '../../transcript/words.ts';
import type { Entry } from '../entries.ts';
import { fold } from '../fold.ts';
import type { Cursor, PhraseIndex } from './phrase-index.ts';
import { isSameWord } from './same-word.ts';

/** What may follow a phrase within its last word, in any language. */
const ENDING = /^(?:['’]s)?[^\p{L}\p{N}\p{M}]*$/u;
/** As in Turkish "Ankara'ya", Finnish "EU:n" and Hungarian "NATO-ban". */
const MARKED_SUFFIX = /^['’:-]\p{L}/u;
const LEADING = /^[^\p{L}\p{N}]*/u;
const TRAILING = /[^\p{L}\p{N}\p{M}]*$/u;

interface Match {
  phrase: string;
  words: number;
  before: string;
  after: string;
}

/**
 * Where a script has no spaces, words are a dictionary's guess, and the dictionary lacks the names that users list. So
 * a phrase of two Chinese characters or four letters may start and end inside one.
 */
const ignoresWords = ({ key }: Entry): boolean =>
  hasUnspacedScript(key) && key.replace(/\p{M}/gu, '').replace(/\p{sc=Han}/gu, '..').length >= 4;

function mayStart(entry: Entry, before: string, language: string | undefined): boolean {
  const letters = fold(before.replace(LEADING, ''));
  return letters === '' || ignoresWords(entry) || (entry.key.length > 2 && isPrefix(letters, language));
}

function mayEnd(entry: Entry, after: string, language: string | undefined): boolean {
  if (ENDING.test(after) || (joinsSuffixes(language) && MARKED_SUFFIX.test(after))) return true;
  if (ignoresWords(entry)) return !/^\p{M}/u.test(after);
  return isSuffix(entry.key, fold(after.replace(TRAILING, '')), language);
}

/** The longest phrase that starts `skipped` units into the word at `first`. */
function longestMatch(
  words: readonly SpacedWord[],
  first: number,
  skipped: number,
  index: PhraseIndex,
): Match | undefined {
  const { language } = words[first];
  const before = words[first].text.slice(0, skipped);
  let cursor: Cursor | undefined = index.root;
  let match: Match | undefined;
  let heard = '';
  for (let at = first; cursor && at < words.length; at++) {
    const { text, spaceBefore } = words[at];
    let after = at === first ? text.slice(skipped) : `${spaceBefore ? ' ' : ''}${text}`;
    const fits = (entry: Entry): boolean =>
      mayStart(entry, before, language) &&
      mayEnd(entry, after, language) &&
      isSameWord(heard, entry.spelling, language);
    for (const character of after) {
      cursor = index.read(cursor, index.fold(character));
      if (!cursor) break;
      heard += character;
      after = after.slice(character.length);
      const entry = index.matches(cursor).find(fits);
      if (entry) match = { phrase: entry.phrase, words: at - first + 1, before, after };
    }
  }
  return match;
}

/** The phrase that starts first in the word at `first`. */
function matchAt(words: readonly SpacedWord[], first: number, index: PhraseIndex): Match | undefined {
  for (let skipped = 0; skipped < words[first].text.length; skipped++) {
    const match = longestMatch(words, first, skipped, index);
    if (match) return match;
  }
  return undefined;
}

/** A phrase in lower case still takes a capital at the start of a sentence. */
function cased(phrase: string, { text, language }: SpacedWord, previous: SpacedWord | undefined): string {
  const startsSentence = !previous || SENTENCE_END.test(previous.text);
  const capital = startsSentence && /^\P{L}*\p{Lu}/u.test(text) && /^\p{L}/u.test(phrase);
  return capital && phrase === phrase.toLowerCase() ? capitalized(phrase, language) : phrase;
}

/** The words of `text`, timed from `heard`. If the counts of words differ, the time is shared out evenly. */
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
    const match = matchAt(words, at, index);
    if (match) {
      const text = match.before + cased(match.phrase, words[at], words[at - 1]) + match.after;
      result.push(...replace(words.slice(at, at + match.words), text, match.phrase));
    } else result.push(words[at]);
    at += match?.words ?? 1;
  }
  return result;
}
