// Whisper loses count in a run of one digit. The sketch has a spike for each digit spoken, and so can often count it.

import type { Span } from '../../audio/types.ts';
import { bareText, type SpacedWord } from '../../transcript/words.ts';
import type { Sketch } from '../drafting/sketch.ts';
import { DIGITS } from '../thresholds.ts';

type Spikes = Pick<Sketch, 'probabilitiesOf' | 'timeOf'>;

const NUMBER = /^\p{P}*\d[\d\p{P}]*$/u;
const AMOUNT = /^\D*\d{1,3}(?:,\d{3})+\D*$/;
/** Before a number, one of these is its first digit if Whisper is unsure of it and the sketch has that digit there. */
const HOMOPHONES = new Map([
  ['for', '4'],
  ['to', '2'],
]);

/** Where one digit of the text is. */
interface Place {
  digit: string;
  word: number;
  offset: number;
}

/** A stretch of the sketch's frames in which it has one digit and no other. */
interface SketchRun {
  digit: string;
  spikes: number[];
}

function runsOf<Item extends { digit: string }>(items: readonly Item[]): Item[][] {
  const runs: Item[][] = [];
  for (const item of items) {
    if (runs.at(-1)?.[0].digit === item.digit) runs[runs.length - 1].push(item);
    else runs.push([item]);
  }
  return runs;
}

/** The places of each number's digits. A number may be written as several words, and none is an amount like 1,000. */
function numbersIn(words: readonly SpacedWord[]): Place[][] {
  const numbers: Place[][] = [];
  for (const [word, { text }] of words.entries()) {
    if (!NUMBER.test(text) || AMOUNT.test(text)) continue;
    if (numbers.at(-1)?.at(-1)?.word !== word - 1) numbers.push([]);
    for (const { 0: digit, index } of text.matchAll(/\d/g))
      numbers[numbers.length - 1].push({ digit, word, offset: index });
  }
  return numbers;
}

function sketchRuns(sketch: Spikes, { start, end }: Span): SketchRun[] {
  const spikes = [...'0123456789'].flatMap((digit) =>
    sketch.probabilitiesOf(digit).flatMap((probability, frame, all) => {
      const isInside = sketch.timeOf(frame) >= start && sketch.timeOf(frame) <= end;
      return isInside && probability > DIGITS.spike && !(all[frame - 1] > DIGITS.spike) ? [{ digit, frame }] : [];
    }),
  );
  return runsOf(spikes.sort((a, b) => a.frame - b.frame)).map((run) => ({
    digit: run[0].digit,
    spikes: run.map(({ frame }) => frame),
  }));
}

/** The probability of each count of a symbol, by CTC's rule that it counts anew after any other symbol. */
export function countProbabilities(frames: readonly number[]): number[] {
  let [on, off] = [[0], [1]];
  for (const probability of frames) {
    const counts = Array.from({ length: on.length + 1 }, (_, count) => count);
    [on, off] = [
      counts.map((count) => probability * ((on[count] ?? 0) + (off[count - 1] ?? 0))),
      counts.map((count) => (1 - probability) * ((on[count] ?? 0) + (off[count] ?? 0))),
    ];
  }
  return on.map((share, count) => share + off[count]);
}

/** How many digits the sketch has in a run, if it is sure of that and of `written` being wrong. */
function recount(sketch: Spikes, { digit, spikes }: SketchRun, frames: Span, written: number): number | undefined {
  const times = spikes.map((frame) => sketch.timeOf(frame));
  if (spikes.length < DIGITS.leastRun || times.some((time, at) => time - times[at - 1] < DIGITS.leastSpacing))
    return undefined;
  const counts = countProbabilities(sketch.probabilitiesOf(digit).slice(frames.start, frames.end));
  const isSure = counts[spikes.length] >= DIGITS.counted && (counts[written] ?? 0) <= DIGITS.written;
  return isSure ? spikes.length : undefined;
}

/** Lengthens or shortens a run at its end. A word that loses all its digits leaves only its closing punctuation. */
function resize(texts: string[], run: readonly Place[], count: number): void {
  const { digit, word, offset } = run[run.length - 1];
  const edit = (at: number, from: number, text: string): void => {
    texts[at] = texts[at].slice(0, from) + text + texts[at].slice(from + 1);
  };
  edit(word, offset, digit.repeat(1 + Math.max(0, count - run.length)));
  for (const place of run.slice(count).reverse()) edit(place.word, place.offset, '');
}

function withoutEmptied(words: readonly SpacedWord[], texts: readonly string[]): SpacedWord[] {
  const kept: SpacedWord[] = [];
  for (const [index, word] of words.entries()) {
    const text = texts[index] === word.text ? word.text : texts[index].replace(/[-,.]+(?=[-,.?!])|-$/g, '');
    const last = kept.at(-1);
    if (!last || bareText({ text }) !== '') kept.push({ ...word, text });
    else kept[kept.length - 1] = { ...last, end: word.end, text: last.text.replace(/\p{P}+$/u, '') + text };
  }
  return kept;
}

/** Corrects runs of one digit, in numbers whose other digits the sketch agrees on. Its frames count from `windowStart`. */
export function recountDigits(words: readonly SpacedWord[], sketch: Spikes, windowStart: number): SpacedWord[] {
  const texts = words.map(({ text }) => text);
  for (const number of numbersIn(words)) {
    const runs = runsOf(number);
    if (runs.every(({ length }) => length < DIGITS.leastRun)) continue;
    const [first, last] = [number[0].word, number[number.length - 1].word];
    const homophone = HOMOPHONES.get(words[first - 1]?.text);
    const heard = sketchRuns(sketch, {
      start: words[homophone ? first - 1 : first].start - windowStart - DIGITS.margin,
      end: (words[last + 1]?.start ?? Infinity) - windowStart + DIGITS.margin,
    });
    // The word's spike is a run of its own, or else one too many at the start of the number's first run.
    const isApart = heard.length === runs.length + 1;
    const spikesOfWord = heard[0]?.digit === homophone ? heard[0]?.spikes.length - (isApart ? 0 : runs[0].length) : 0;
    if (isApart && spikesOfWord > 0) heard.shift();
    if (heard.map(({ digit }) => digit).join() !== runs.map(([{ digit }]) => digit).join()) continue;
    const isDigit = spikesOfWord === 1 && words[first - 1].confidence < DIGITS.sureWord;
    if (homophone && isDigit) texts[first - 1] = homophone;

    for (const [index, run] of [...runs.entries()].reverse()) {
      if (index === 0 && isDigit && !isApart) break;
      const { spikes } = heard[index];
      const frames = {
        start: heard[index - 1]?.spikes.at(-1) ?? Math.max(0, spikes[0] - DIGITS.edgeFrames),
        end: heard[index + 1]?.spikes[0] ?? spikes[spikes.length - 1] + DIGITS.edgeFrames,
      };
      const count = run.length >= DIGITS.leastRun ? recount(sketch, heard[index], frames, run.length) : undefined;
      if (count !== undefined) resize(texts, run, count);
    }
  }
  return withoutEmptied(words, texts);
}
