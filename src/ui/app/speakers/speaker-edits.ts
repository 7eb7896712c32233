import { lengthOf } from '../../../audio/types.ts';
import { keyAfter } from '../../components/transcript/line-edits.ts';
import type { Line, LineChange, Lines } from '../../components/transcript/lines.ts';

/** Cuts each line into the parts that `label` gives it. The line under `busyKey` is being typed in, and stays whole. */
export function labelLines({ keys, segments }: Lines, label: (line: Line) => Line[], busyKey?: number): LineChange[] {
  return segments.flatMap((segment, index): LineChange[] => {
    const parts = label(segment);
    if (keys[index] !== busyKey) return parts.map((part, at) => [keyAfter(keys, index, at / parts.length), part]);
    const { speaker, speakerByHand } = parts.reduce((best, part) => (lengthOf(part) > lengthOf(best) ? part : best));
    return [[keys[index], { ...segment, speaker, speakerByHand }]];
  });
}

const givenTo = (line: Line, speaker: number): Line => ({ ...line, speaker, speakerByHand: true });

/** Gives all of one speaker's lines to another. */
export function merge({ keys, segments }: Lines, from: number, into: number): LineChange[] {
  return segments.flatMap((segment, index): LineChange[] =>
    segment.speaker === from ? [[keys[index], givenTo(segment, into)]] : [],
  );
}

/** Gives a line to a speaker. If it is the first to have one, all the others become the first speaker's. */
export function reassign({ keys, segments }: Lines, key: number, speaker: number): LineChange[] {
  const isFirst = !segments.some((segment) => segment.speaker);
  return segments.flatMap((segment, index): LineChange[] => {
    if (keys[index] === key) return [[key, givenTo(segment, speaker)]];
    return isFirst ? [[keys[index], { ...segment, speaker: 1 }]] : [];
  });
}
