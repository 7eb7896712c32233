import { escapeRegExp } from '../algorithms/escape-regexp.ts';
import type { Alternative } from '../client/types.ts';
import { ABBREVIATION } from '../transcript/segments.ts';

/** Marks that are punctuation wherever they stand. */
const ANYWHERE = /[。、，！？；：「」『』（）《》“”„«»"¿¡؟،؛।॥۔()]/u;
/** Marks that part two words even with no space. A hyphen and a range's dash do not. */
const BETWEEN = /—|…|\.{2,}|(?<!\S)[-–]+(?!\S)/u;
/** Marks that are part of a word when it goes on after them, as in 3.5, 10:30 and example.com. */
const AFTER = /[.,!?;:](?![\p{L}\p{N}])/u;
/** Such as p.m., which keeps its last dot. */
const DOTTED = /(?<![\p{L}\p{N}])(?:\p{L}\.){2,}/u;
/** A capital that a word may have only because it starts a sentence: not that of I, NASA or McDonald. */
const OPENING_CAPITAL = /(?<=(?:^|[.!?]["”»)]* )[^\p{L}\p{N}]*)(?!I(?!\p{L}))\p{Lu}(?!\p{L}*\p{Lu})/u;
const MARKS = `(?<gap>${BETWEEN.source})|${ANYWHERE.source}|${AFTER.source}|(?<capital>${OPENING_CAPITAL.source})`;

const wordBefore = (text: string, index: number): string => text.slice(0, index).split(' ').at(-2) ?? '';

/**
 * Whisper's text as words alone, with no punctuation and no capital for a sentence's start, which is what code that
 * matches commands expects. Listed phrases stay as they are spelled.
 */
export function withoutPunctuation({ text, phrases = [] }: Pick<Alternative, 'text' | 'phrases'>): string {
  const whole = (phrase: string): string => `${escapeRegExp(phrase)}(?![\\p{sc=Latin}\\p{N}])`;
  const kept = [...phrases.toSorted((a, b) => b.length - a.length).map(whole), DOTTED.source].join('|');
  let plain = '';
  let from = 0;
  for (const { 0: found, index, groups = {} } of text.matchAll(new RegExp(`(?<kept>${kept})|${MARKS}`, 'gu'))) {
    plain += text.slice(from, index);
    if (groups.kept) plain += found;
    else if (groups.gap) plain += ' ';
    else if (groups.capital) plain += ABBREVIATION.test(wordBefore(text, index)) ? found : found.toLowerCase();
    from = index + found.length;
  }
  return (plain + text.slice(from)).replace(/\s+/g, ' ').trim();
}
