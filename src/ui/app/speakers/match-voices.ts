import { speakersFrom, speakersIn, timedParts } from '../../../transcript/speakers.ts';
import type { Segment } from '../../../transcript/types.ts';
import type { Line } from '../../components/transcript/lines.ts';

/** A voice is a speaker's if it says this share of their words, leaving out the voices that others have taken. */
const CLEAR_SHARE = 0.8;
/** With less than this share of all their words, it is more likely someone who was once mistaken for them. */
const LEAST_SHARE = 0.2;

const sum = (counts: Iterable<number>): number => [...counts].reduce((total, count) => total + count, 0);

/** How many of a speaker's words each voice says. Lines that the user reassigned count only if there are no others. */
function wordsByVoice(own: readonly Line[], found: readonly Segment[]): Map<number, number> {
  const heard = own.filter(({ speakerByHand }) => !speakerByHand);
  const words = new Map<number, number>();
  for (const part of (heard.length ? heard : own).flatMap(speakersFrom(found))) {
    const { speaker: voice = 1 } = part;
    words.set(voice, (words.get(voice) ?? 0) + timedParts(part).length);
  }
  return words;
}

/**
 * For each voice that has been `found`, the number that its speaker had `before`, so that names stay with their voices.
 * A voice that is not clearly anyone's gets a number that is neither in use nor `reserved`.
 */
export function matchVoices(
  before: readonly Line[],
  found: readonly Segment[],
  reserved: (speaker: number) => boolean,
): Map<number, number> {
  const speakers = speakersIn(before)
    .map((speaker) => ({
      speaker,
      words: wordsByVoice(
        before.filter((line) => line.speaker === speaker),
        found,
      ),
    }))
    .sort((a, b) => sum(b.words.values()) - sum(a.words.values()));
  const numbers = new Map<number, number>();
  const isMatched = (speaker: number): boolean => [...numbers.values()].includes(speaker);
  // A speaker whose words were divided may have a clear voice once the others have taken theirs.
  for (const { speaker, words } of [...speakers, ...speakers]) {
    const free = [...words].filter(([voice]) => !numbers.has(voice)).sort(([, a], [, b]) => b - a);
    const needed = Math.max(CLEAR_SHARE * sum(free.map(([, count]) => count)), LEAST_SHARE * sum(words.values()));
    if (!isMatched(speaker) && free[0]?.[1] >= needed) numbers.set(free[0][0], speaker);
  }
  let unused = 1;
  for (const voice of speakersIn(found).filter((voice) => !numbers.has(voice))) {
    while (isMatched(unused) || reserved(unused)) unused++;
    numbers.set(voice, unused);
  }
  return numbers;
}
