// Finds the other places of a transcript that a correction may apply to, and makes it there.

import type { Span } from '../../../audio/types.ts';
import { capitalized } from '../../../languages/case.ts';
import { fold } from '../../../phrases/fold.ts';
import { nearestStretch } from '../../../phrases/sounds/distance.ts';
import { Pronouncer } from '../../../phrases/sounds/pronouncer.ts';
import { overlaps, type Range, type Reading, readingOf } from '../../../phrases/sounds/reading.ts';
import { nextTask } from '../../../platform/next-task.ts';
import { placedWords } from '../../../transcript/segment-words.ts';
import { SENTENCE_END } from '../../../transcript/segments.ts';
import type { Word } from '../../../transcript/types.ts';
import { type Retyped, wordsOf } from '../../components/transcript/edit-segment.ts';
import { retype } from '../../components/transcript/line-edits.ts';
import { type Line, type LineChange, type Lines, placeOf } from '../../components/transcript/lines.ts';

/** The greatest distance of a place from a word, in edits for each of the word's sounds. */
const FARTHEST = 0.36;
const LINES_A_TASK = 100;

/** Some words of a line, when they are said, and the phrase that they may be. */
export interface Place extends Range, Span {
  key: number;
  line: Line;
  phrase: string;
  /** As `FARTHEST`. */
  distance: number;
}

/** Every stretch among the sounds from `from` up to `to` that is near enough, with no two overlapping. */
function stretchesIn(reading: Reading, sounds: number[], from: number, to: number): (Range & { distance: number })[] {
  const { first, last, cost } = nearestStretch(sounds, reading, from, to);
  if (!(cost <= FARTHEST * sounds.length)) return [];
  const own = { from: reading.ranges[first].from, to: reading.ranges[last].to, distance: cost / sounds.length };
  return [...stretchesIn(reading, sounds, from, first), own, ...stretchesIn(reading, sounds, last + 1, to)];
}

function timesOf(line: Line, range: Range): Span {
  const words = [...placedWords({ ...line, words: wordsOf(line) })]
    .filter(([word, from]) => overlaps(range, { from, to: from + word.text.length }))
    .map(([word]) => word);
  return { start: words[0]?.start ?? line.start, end: words.at(-1)?.end ?? line.end };
}

/** A place's phrase, with a capital if it is in lower case and opens a sentence that had one. */
export function spellingAt({
  line: { text, language },
  from,
  phrase,
}: Pick<Place, 'line' | 'from' | 'phrase'>): string {
  const before = text.slice(0, from).trimEnd();
  const opens = (!/[\p{L}\p{N}]/u.test(before) || SENTENCE_END.test(before)) && /\p{Lu}/u.test(text[from]);
  return opens && phrase === phrase.toLowerCase() ? capitalized(phrase, language) : phrase;
}

/** Where a line has a phrase as it is to be written. */
function rangesOf(phrase: string, line: Line): Range[] {
  return Array.from({ length: line.text.length }, (_, from) => ({ from, to: from + phrase.length })).filter(
    ({ from }) =>
      line.text.startsWith(phrase.slice(1), from + 1) && line.text.startsWith(spellingAt({ line, from, phrase }), from),
  );
}

/** The places that sound like what was typed, or like what it replaced. The nearest come first. */
export async function placesLike({ keys, segments }: Lines, corrections: readonly Retyped[]): Promise<Place[]> {
  const pronouncer = new Pronouncer(fold);
  const sought = corrections.flatMap(({ typed, replaced }) =>
    [typed, replaced].map((text) => ({ phrase: typed, sounds: pronouncer.read(text).sounds.copy() })),
  );
  const places: Place[] = [];
  for (const [index, line] of segments.entries()) {
    if (index % LINES_A_TASK === LINES_A_TASK - 1) await nextTask();
    if (!/[\p{L}\p{N}]/u.test(line.text)) continue;
    const reading = readingOf(line.text, [], pronouncer, line.language);
    const found = sought.flatMap(({ phrase, sounds }) =>
      stretchesIn(reading, sounds, 0, reading.sounds.length).map((stretch) => ({ ...stretch, phrase })),
    );
    const taken = found.length > 0 ? corrections.flatMap(({ typed }) => rangesOf(typed, line)) : [];
    for (const stretch of found.sort((a, b) => a.distance - b.distance)) {
      if (taken.some((other) => overlaps(other, stretch))) continue;
      taken.push(stretch);
      places.push({ ...stretch, ...timesOf(line, stretch), key: keys[index], line });
    }
  }
  return places.sort((a, b) => a.distance - b.distance);
}

/** Whether a place's phrase is among the `words` that were heard there again. Their times count from `offset`. */
export function isHeardAt({ phrase, start, end }: Place, words: readonly Word[], offset: number): boolean {
  const shared = words
    .filter((word) => word.phrase === phrase)
    .reduce(
      (sum, word) => sum + Math.max(0, Math.min(end, offset + word.end) - Math.max(start, offset + word.start)),
      0,
    );
  return shared > (end - start) / 3;
}

/** Writes each place's phrase. A line that has changed since the place was found is left alone. */
export function corrected(lines: Lines, places: readonly Place[]): { changes: LineChange[]; made: number } {
  const changes: LineChange[] = [];
  let made = 0;
  for (const key of new Set(places.map((place) => place.key))) {
    const own = places.filter((place) => place.key === key);
    const index = placeOf(lines.keys, key);
    let { text } = own[0].line;
    if (lines.keys[index] !== key || lines.segments[index].text !== text) continue;
    for (const place of own.toSorted((a, b) => b.from - a.from)) {
      text = text.slice(0, place.from) + spellingAt(place) + text.slice(place.to);
    }
    changes.push(retype(lines, index, text).changes[0]);
    made += own.length;
  }
  return { changes, made };
}
