import { describeValue, invalidOption } from '../errors.ts';
import { SMALL_LETTER } from '../languages/case.ts';
import { SENTENCE_END } from '../languages/punctuation.ts';
import type { Fold } from '../phrases/fold.ts';
import { hasUnspacedScript } from '../transcript/join.ts';
import { textOf, wordStarts } from '../transcript/words.ts';
import { PASSAGE } from './thresholds.ts';
import { type Unit, unitsOf } from './units.ts';

/** A day of fast speech has about half as many. */
export const MAX_SCRIPT_CHARACTERS = 4_000_000;

const LINE_BREAK = /\r\n|[\n\r\v\f\u0085\u2028\u2029]/;
const GOES_ON = new RegExp(String.raw`^\P{L}*${SMALL_LETTER}`, 'u');
/** Text in brackets, a heading of Markdown, and a name or a time that opens a line. */
const ASIDE =
  /\[[^[\]]*\]|\([^()]*\)|（[^（）]*）|【[^【】]*】|^#+ .*|^[^\p{L}\p{N}]*(?:\d+(?::\d\d)+(?:[.,]\d+)?[\])]?\s*)?(?:[\p{Lu}\p{Lo}][\p{L}\p{M}.'’-]{0,15}(?: [\p{Lu}\d][\p{L}\d.'’-]*){0,2}(?::\**\s|[：\t]))?/gu;

const oneSpaced = (text: string): string => text.trim().replace(/\s+/g, ' ');

export interface ScriptWord {
  text: string;
  spaceBefore: boolean;
  /** Set where a segment must start with it. */
  opensLine: boolean;
  isAside: boolean;
}

export interface ScriptUnit extends Unit {
  /** The number of its word. */
  word: number;
}

/** The user's text, taken apart. Every word has at least one unit. */
export interface Script {
  words: ScriptWord[];
  units: ScriptUnit[];
}

export function checkScript(text: unknown): void {
  if (typeof text !== 'string') {
    throw invalidOption(`The text of align() must be a string, not ${describeValue(text)}. For a file, pass its text.`);
  }
  if (!/[\p{L}\p{N}]/u.test(text)) throw invalidOption('The text of align() is empty: it has no words to time.');
  if (text.length > MAX_SCRIPT_CHARACTERS) {
    const [length, most] = [text.length, MAX_SCRIPT_CHARACTERS].map((count) => count.toLocaleString('en'));
    throw invalidOption(`The text of align() has ${length} characters, and the limit is ${most}. Align it in parts.`);
  }
}

/** A line's words, divided as those of a transcript are. `place` is that of a word's first letter. */
export function wordsOfLine(line: string): { text: string; spaceBefore: boolean; place: number }[] {
  // The browser's dictionary takes time by the square of a run's length.
  const breaks = Array.from(line.matchAll(/\S{1000}(?=\p{L})/gu), ({ 0: run, index }) => index + run.length);
  return wordStarts(line, breaks).map((from, index, starts) => {
    const written = line.slice(from, starts[index + 1]);
    const spaceBefore = from > 0 ? /\s/.test(line[from - 1]) : !hasUnspacedScript(written);
    return { text: oneSpaced(written), spaceBefore, place: from + written.search(/[\p{L}\p{N}]/u) };
  });
}

/** A line break ends a segment, unless the sentence plainly goes on, as it does in text that was wrapped to a width. */
export function readScript(text: string, fold: Fold): Script {
  const words: ScriptWord[] = [];
  let [before, marks] = ['', ''];
  for (const line of text.split(LINE_BREAK).map((own) => own.trim())) {
    const opens = !GOES_ON.test(line) || before === '' || SENTENCE_END.test(before.slice(-8));
    const inAside = new Uint8Array(line.length);
    for (const { 0: aside, index } of line.matchAll(ASIDE)) inAside.fill(1, index, index + aside.length);
    const own = wordsOfLine(line);
    for (const [index, { text: written, spaceBefore, place }] of own.entries()) {
      words.push({
        text: marks + written,
        spaceBefore,
        opensLine: opens && index === 0,
        isAside: inAside[place] === 1,
      });
      marks = '';
    }
    // A line of marks alone, such as a row of stars, joins the word before it.
    const last = words.at(-1);
    if (own.length === 0 && line !== '') {
      if (last) last.text += ` ${oneSpaced(line)}`;
      else marks += `${oneSpaced(line)} `;
    }
    before = line;
  }
  const units = words.flatMap(({ text: written, isAside }, word) =>
    unitsOf(written, fold).map(({ key, weight }) => ({ key, weight, isAside, word })),
  );
  return { words, units };
}

/** Text without the marks and the capitals that Whisper would not write, since each would cost the decoder a pass. */
function asWhisperWrites(word: string, isShouted: boolean): string {
  const plain = word
    .normalize()
    .replace(/(?<=\p{L})’(?=\p{L})/gu, "'")
    .replace(/["“”„‘’«»‹›()[\]{}<>*_#~|\\♪「」『』《》（）\u00ad]/g, '')
    .replace(/\s*[;:—–]$/, ',')
    .replace(/^OK(?=\P{L}|$)/u, 'Okay')
    .replace(/^[\s\p{Pd}]+|\s+$/gu, '');
  return isShouted ? plain.toLowerCase().replace(/^i(?=$|\P{L})/u, 'I') : plain;
}

/** The spoken text around a unit, for the decoder to follow. */
export function passageAround({ words, units }: Script, place: number): string {
  let [first, end] = [place, place];
  for (let weight = 0; first > 0 && weight < PASSAGE.before; ) weight += units[--first].weight;
  for (let weight = 0; end < units.length && weight < PASSAGE.after; ) weight += units[end++].weight;
  const spoken = words.slice(units[first].word, units[end - 1].word + 1).filter(({ isAside }) => !isAside);
  const [capitals, small] = [/\p{Lu}/gu, /\p{Ll}/gu].map((letter) => textOf(spoken).match(letter)?.length ?? 0);
  return textOf(spoken.map((word) => ({ ...word, text: asWhisperWrites(word.text, capitals > small) })));
}
