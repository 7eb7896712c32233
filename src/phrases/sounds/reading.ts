import { isSuffix, joinsSuffixes } from '../../languages/affixes.ts';
import { hasUnspacedScript } from '../../transcript/join.ts';
import type { Heard } from './distance.ts';
import type { Pronouncer } from './pronouncer.ts';

/** Part of a text, in UTF-16 units. */
export interface Range {
  from: number;
  to: number;
}

/** Other text for part of a text. */
export interface Swap extends Range {
  text: string;
}

/** One way to pronounce a text, in which some of it may have been swapped. */
export interface Reading extends Heard {
  /** For each sound, the word of the text itself that it belongs to, or that word's stem if it is the stem's last. */
  ranges: Range[];
  /** The letter that each sound comes from. */
  letters: number[];
}

/** What it costs to leave a suffix out of a stretch, in edits. */
const BEFORE_SUFFIX = 0.5;
const LONGEST_SUFFIX = 6;

export const overlaps = (a: Range, b: Range): boolean => a.from < b.to && b.from < a.to;

/** A text's words. Where a script has no spaces, each character counts as one, with its marks. */
export function wordsIn(text: string): Range[] {
  const words: Range[] = [];
  let goesOn = false;
  for (const { 0: character, index } of text.matchAll(/[\p{L}\p{N}]\p{M}*/gu)) {
    const isSpaced = character < '\u0e00' || !hasUnspacedScript(character);
    const last = words.at(-1);
    if (goesOn && isSpaced && last?.to === index) last.to += character.length;
    else words.push({ from: index, to: index + character.length });
    goesOn = isSpaced;
  }
  return words;
}

/** For each unit of a text, the first of its `words` that ends after it. */
function wordsByUnit(words: readonly Range[], length: number): Range[] {
  let word = 0;
  return Array.from({ length }, (_, at) => {
    if (at >= words[word].to && word + 1 < words.length) word++;
    return words[word];
  });
}

/** The text with the swaps, which are in order, and for each of its units the one that it stands for. */
function swapped(text: string, swaps: readonly Swap[]): { spoken: string; origins: number[] } {
  const origins: number[] = [];
  let [spoken, done] = ['', 0];
  for (const { from, to, text: own } of [...swaps, { from: text.length, to: text.length, text: '' }]) {
    spoken += text.slice(done, from) + own;
    while (done < from) origins.push(done++);
    for (let at = 0; at < own.length; at++) origins.push(at + 1 < own.length ? Math.min(from + at, to - 1) : to - 1);
    done = to;
  }
  return { spoken, origins };
}

/** Pronounces `text`, which must have a word, with some `swaps`. */
export function readingOf(text: string, swaps: readonly Swap[], pronouncer: Pronouncer, language?: string): Reading {
  const { spoken, origins } = swapped(text, swaps);
  const [sounds, offsets] = [pronouncer.read(spoken).sounds.copy(), pronouncer.offsets.copy()];
  const written = wordsByUnit(wordsIn(text), text.length);
  const said = swaps.length > 0 ? wordsByUnit(wordsIn(spoken), spoken.length) : written;
  const ranges = offsets.map((offset) => written[origins[offset]]);
  const edgesBy = (step: number): number[] =>
    offsets.map((offset, at) => (said[offset] === said[offsets[at + step]] ? Infinity : 0));
  const [opening, closing] = [edgesBy(-1), edgesBy(1)];
  if (swaps.length === 0 && joinsSuffixes(language)) {
    for (const [at, { from, to }] of ranges.entries()) {
      const cut = offsets[at + 1];
      if (closing[at] === 0 || cut === offsets[at] || to - cut > LONGEST_SUFFIX) continue;
      if (!isSuffix(pronouncer.fold(text.slice(from, cut)), pronouncer.fold(text.slice(cut, to)), language)) continue;
      closing[at] = BEFORE_SUFFIX;
      ranges[at] = { from, to: cut };
    }
  }
  const letters = offsets.map((offset) => pronouncer.read(spoken, offset, offset + 1).letters.items[0]);
  return { sounds, opening, closing, ranges, letters };
}
