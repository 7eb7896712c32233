import { lengthOf } from '../../../audio/types.ts';
import { speakersFrom, timedParts } from '../../../transcript/speakers.ts';
import type { Segment } from '../../../transcript/types.ts';
import { keyAfter } from '../../components/transcript/line-edits.ts';
import type { LineChange, Lines } from '../../components/transcript/lines.ts';

/** Gives lines the speakers that `labelled` has at their times. The line under `busyKey` is being typed in, and stays whole. */
export function labelLines({ keys, segments }: Lines, labelled: readonly Segment[], busyKey?: number): LineChange[] {
  if (!labelled.some(({ speaker }) => speaker)) return [];
  const label = speakersFrom(labelled);
  return segments.flatMap((segment, index): LineChange[] => {
    const parts = label(segment);
    if (keys[index] !== busyKey) return parts.map((part, at) => [keyAfter(keys, index, at / parts.length), part]);
    const longest = parts.reduce((best, part) => (lengthOf(part) > lengthOf(best) ? part : best));
    return [[keys[index], { ...segment, speaker: longest.speaker }]];
  });
}

/** Gives all of one speaker's lines to another. */
export function merge({ keys, segments }: Lines, from: number, into: number): LineChange[] {
  return segments.flatMap((segment, index): LineChange[] =>
    segment.speaker === from ? [[keys[index], { ...segment, speaker: into }]] : [],
  );
}

/** Gives a line to a speaker. If it is the first to have one, all the others become the first speaker's. */
export function reassign({ keys, segments }: Lines, key: number, speaker: number): LineChange[] {
  const isFirst = !segments.some((segment) => segment.speaker);
  return segments.flatMap((segment, index): LineChange[] =>
    keys[index] === key || isFirst ? [[keys[index], { ...segment, speaker: keys[index] === key ? speaker : 1 }]] : [],
  );
}

/** Speakers that are found again get new numbers. Each name goes to the one who now has most of its words. */
export function carryNames(before: readonly Segment[], after: readonly Segment[], names: readonly string[]): string[] {
  const label = speakersFrom(after);
  const shared = new Map<string, { name: string; speaker: number; words: number }>();
  for (const segment of before) {
    const name = names[(segment.speaker ?? 0) - 1];
    for (const { speaker = 1, ...part } of name ? label(segment) : []) {
      const words = (shared.get(`${speaker} ${name}`)?.words ?? 0) + timedParts(part).length;
      shared.set(`${speaker} ${name}`, { name, speaker, words });
    }
  }
  const carried: string[] = [];
  for (const { name, speaker } of [...shared.values()].sort((a, b) => b.words - a.words)) {
    if (!carried[speaker - 1] && !carried.includes(name)) carried[speaker - 1] = name;
  }
  return Array.from(carried, (name) => name ?? '');
}
