// Gives a script's words the times of the words that were heard.
import { lengthOf, type Span } from '../audio/types.ts';
import { SENTENCE_END } from '../languages/punctuation.ts';
import type { Fold } from '../phrases/fold.ts';
import { sentences } from '../transcript/segments.ts';
import { WORD } from '../transcript/thresholds.ts';
import { roundToMillisecond } from '../transcript/timing.ts';
import type { SpacedWord } from '../transcript/words.ts';
import type { Script, ScriptUnit } from './script.ts';
import { UNHEARD } from './thresholds.ts';
import type { Match } from './tracker.ts';
import { isFiller, lettersOf, likeness, type Unit, unitsOf, weightOf } from './units.ts';

/** The most words that are broken into sentences at once. */
const LONGEST_LINE = 5000;

type Timed = Span & { confidence: number; language?: string };
export type HeardUnit = Unit & Timed;

/** Shares a span by `weights`, in whole milliseconds unless that would leave a part with none. */
function shared({ start, end }: Span, weights: readonly number[]): Span[] {
  const perWeight = (end - start) / weights.reduce((sum, weight) => sum + weight, 0);
  const isRoomy = weights.every((weight) => weight * perWeight >= 0.002);
  let [done, from] = [0, start];
  return weights.map((weight, index) => {
    done += weight;
    const exact = start + done * perWeight;
    const part = { start: from, end: index === weights.length - 1 ? end : isRoomy ? roundToMillisecond(exact) : exact };
    from = part.end;
    return part;
  });
}

export function heardUnits(words: readonly SpacedWord[], fold: Fold): HeardUnit[] {
  return words.flatMap((word) => {
    const units = unitsOf(word.text, fold);
    const weights = units.map(({ weight }) => weight);
    const { confidence, language } = word;
    return shared(word, weights).map((span, at) => ({ ...units[at], ...span, confidence, language }));
  });
}

/** The seconds that a unit gets at most, if nothing was heard for it. */
const secondsFor = ({ weight, isAside }: Unit): number => (isAside ? WORD.shortest : weight * UNHEARD.secondsALetter);
const secondsOf = (units: readonly Unit[]): number => units.reduce((sum, unit) => sum + secondsFor(unit), 0);
const spokenOf = (units: readonly Unit[]): Unit[] => units.filter(({ isAside }) => !isAside);

/** Times the units for which other words were heard. Each starts with the heard unit at the same relative place. */
function over(units: readonly Unit[], heard: readonly HeardUnit[]): Span[] {
  const [groups, total] = [new Map<number, number[]>(), secondsOf(units)];
  let done = 0;
  for (const unit of units) {
    const first = Math.min(heard.length - 1, Math.floor((done / total) * heard.length + 1e-9));
    if (!groups.has(first)) groups.set(first, []);
    groups.get(first)?.push(secondsFor(unit));
    done += secondsFor(unit);
  }
  return [...groups].flatMap(([first, weights], index, all) => {
    const { start } = heard[first];
    const { end } = heard[(all[index + 1]?.[0] ?? heard.length) - 1];
    return shared({ start, end: Math.min(end, roundToMillisecond(start + UNHEARD.longest * weights.length)) }, weights);
  });
}

/** The times of units that nothing was heard for: the `head` at the start of the `room`, and the `tail` at its end. */
function squeezed(head: readonly Unit[], tail: readonly Unit[], room: Span): Span[] {
  const [ofHead, ofTail] = [head.map(secondsFor), tail.map(secondsFor)];
  const [headEnd, tailStart] = [room.start + secondsOf(head), room.end - secondsOf(tail)].map(roundToMillisecond);
  if (headEnd > tailStart) return shared(room, [...ofHead, ...ofTail]);
  return [...shared({ ...room, end: headEnd }, ofHead), ...shared({ ...room, start: tailStart }, ofTail)];
}

/** Drops the matches of like units where the stretches that they lie in are more alike, as "1,000" and "1000" are. */
function withoutFalseLikes({ units }: Script, heard: readonly Unit[], matches: readonly Match[]): Match[] {
  const kept: Match[] = [];
  let [exact, sure] = [{ heard: -1, written: -1 }, 0];
  for (const match of [...matches, { heard: heard.length, written: units.length }]) {
    if (heard[match.heard]?.key === units[match.written]?.key) {
      const [said, written] = [
        heard.slice(exact.heard + 1, match.heard),
        units.slice(exact.written + 1, match.written),
      ];
      const whole = likeness(lettersOf(said), lettersOf(spokenOf(written)));
      const likes = kept.slice(sure).map((own) => likeness(heard[own.heard].key, units[own.written].key));
      if (likes.every((own) => own < whole)) kept.length = sure;
      [exact, sure] = [match, kept.length + 1];
    }
    kept.push(match);
  }
  return kept.slice(0, -1);
}

/** A script's words with their times, and the speech that none of them stands for. */
export interface TimedScript {
  words: SpacedWord[];
  unscripted: Span[];
}

/**
 * `matches` are in the order of both texts, and something was heard. All times lie within `limits`. `chanceOf` gives the
 * probability that the decoder gave a unit which it did not write, near a time.
 */
export function timeScript(
  script: Script,
  heard: readonly HeardUnit[],
  matches: readonly Match[],
  limits: Span,
  chanceOf: (key: string, time: number) => number = () => 0,
): TimedScript {
  const [times, unscripted]: [Timed[], Span[]] = [[], []];
  const opensSentence = ({ word }: ScriptUnit): boolean =>
    script.words[word].opensLine || SENTENCE_END.test(script.words[word - 1]?.text ?? '.');

  /** Times what lies between two matches. Units that go on with a sentence stay near it, and the rest near the next. */
  function fillGap(units: ScriptUnit[], others: HeardUnit[], next: Timed | undefined): void {
    const previous = times.at(-1);
    const opening = units.findIndex(opensSentence);
    const split = !previous ? 0 : opening < 0 || !next ? units.length : opening;
    const [head, tail] = [units.slice(0, split), units.slice(split)];
    const { language } = others[0] ?? previous ?? next;
    const add = (spans: Span[], confidence: (index: number) => number = () => 0): void => {
      for (const [index, span] of spans.entries()) times.push({ ...span, confidence: confidence(index), language });
    };
    const spoken = spokenOf(units);
    const isSurplus = spoken.length === 0 || weightOf(others) > 3 * weightOf(spoken) + 20;
    if (others.length > 0 && !isSurplus) {
      // Words may only have been divided otherwise, or be a number that was written otherwise.
      const least = others.reduce((lowest, { confidence }) => Math.min(lowest, confidence), 1);
      const isSame = lettersOf(spoken) === lettersOf(others);
      add(over(units, others), (index) => (isSame && !units[index].isAside ? least : 0));
      return;
    }
    if (!others.every(({ key }) => isFiller(key)))
      unscripted.push({ start: others[0].start, end: others[others.length - 1].end });
    if (units.length === 0) return;
    const room = { start: previous?.end ?? limits.start, end: next?.start ?? limits.end };
    // A neighbour gives up some of its time, at its end if it can, since starts matter more.
    const needed = Math.min(UNHEARD.borrowed, units.length * WORD.shortest);
    const [lacking, giver] = [needed - lengthOf(room), previous ?? next];
    if (lacking > 1e-6 && giver) {
      const taken = Math.min(lacking, lengthOf(giver) / 2);
      const tidied = (time: number): number => (taken < 0.002 ? time : roundToMillisecond(time));
      if (previous) room.start = previous.end = tidied(previous.end - taken);
      else room.end = giver.start = tidied(giver.start + taken);
    }
    add(squeezed(head, tail, room));
  }

  let from = 0;
  for (const match of withoutFalseLikes(script, heard, matches)) {
    const { key, start, end, confidence, language } = heard[match.heard];
    const own = { start, end, language, confidence: key === script.units[match.written].key ? confidence : 0 };
    fillGap(script.units.slice(times.length, match.written), heard.slice(from, match.heard), own);
    times.push(own);
    from = match.heard + 1;
  }
  fillGap(script.units.slice(times.length), heard.slice(from), undefined);

  const words: SpacedWord[] = [];
  const isUnheard = (index: number): boolean => times[index]?.confidence === 0;
  for (const [index, { word, key, isAside }] of script.units.entries()) {
    const [{ text, spaceBefore }, own] = [script.words[word], { ...times[index] }];
    // The decoder scored only the first word of a difference, which says nothing about a run of four or more.
    const isLong = [-3, -2, -1, 0].some((from) => [0, 1, 2, 3].every((step) => isUnheard(index + from + step)));
    if (isUnheard(index) && !isLong && !isAside) own.confidence = Math.min(UNHEARD.mostChance, chanceOf(key, own.end));
    words[word] ??= { ...own, text, spaceBefore };
    words[word].end = own.end;
    words[word].confidence = Math.min(words[word].confidence, own.confidence);
  }
  return { words, unscripted };
}

/** The timed words as sentences, none of which runs into another line of the script. */
export function sentencesOf(script: Script, words: readonly SpacedWord[]): SpacedWord[][] {
  const lines: SpacedWord[][] = [];
  for (const [index, word] of words.entries()) {
    if (script.words[index].opensLine || lines[lines.length - 1].length === LONGEST_LINE) lines.push([]);
    lines[lines.length - 1].push(word);
  }
  return lines.flatMap(sentences);
}
