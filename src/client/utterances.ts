import { type Span, UTTERANCE_PAUSE } from '../audio/types.ts';
import type { Segment } from '../transcript/types.ts';
import type { Alternative, Utterance } from './types.ts';

/**
 * A live window's utterances. A slow device packs several into one window, and they are parted again where the
 * detector heard a pause. A mere gap between words may be a hesitation that the model left out.
 */
export function utterancesOf(
  segments: readonly Segment[],
  speech: readonly Span[],
  alternatives: Alternative[],
  timeOf = (seconds: number) => seconds,
): Utterance[] {
  const pauseMiddles = speech.slice(1).flatMap(({ start }, index) => {
    const { end } = speech[index];
    return start - end >= UTTERANCE_PAUSE ? [timeOf((start + end) / 2)] : [];
  });
  const groups: Segment[][] = [[]];
  for (const [index, segment] of segments.entries()) {
    if (index > 0 && pauseMiddles.some((time) => segments[index - 1].end <= time && time <= segment.start))
      groups.push([]);
    groups[groups.length - 1].push(segment);
  }
  return groups.map((group) => ({ segments: group, alternatives: groups.length === 1 ? alternatives : [] }));
}
