import type { Alternative, Utterance } from '../client/types.ts';
import { joinTexts } from '../transcript/join.ts';
import { LONG_PAUSE } from '../transcript/segments.ts';
import type { Segment } from '../transcript/types.ts';

function joined(segments: readonly Segment[]): Alternative {
  return {
    text: joinTexts(segments.map(({ text }) => text)),
    confidence: segments.reduce((sum, { confidence }) => sum + confidence, 0) / segments.length,
    phrases: segments.flatMap(({ phrases }) => phrases ?? []),
  };
}

/**
 * An utterance's final results, each as its alternatives. A slow device takes several utterances together; they are
 * parted again at their pauses, so that each command is a result.
 */
export function finalsOf({ segments, alternatives }: Utterance): Alternative[][] {
  if (segments.length === 0) return [[]];
  const groups: Segment[][] = [];
  for (const [index, segment] of segments.entries()) {
    if (index === 0 || segment.start - segments[index - 1].end >= LONG_PAUSE) groups.push([]);
    groups[groups.length - 1].push(segment);
  }
  return groups.length === 1 ? [[joined(segments), ...alternatives]] : groups.map((group) => [joined(group)]);
}
