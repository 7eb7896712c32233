// Puts a file's subtitles back in time, from the words that `align` has timed.
import type { Span } from '../../../audio/types.ts';
import { wordsOfLine } from '../../../script/script.ts';
import { UNHEARD } from '../../../script/thresholds.ts';
import { joinTexts } from '../../../transcript/join.ts';
import { withWords } from '../../../transcript/segment-words.ts';
import { roundToMillisecond } from '../../../transcript/timing.ts';
import type { Segment, Transcript } from '../../../transcript/types.ts';
import type { FileCue } from './subtitle-file.ts';

/** The text to align. A cue without words, such as a row of notes, is left out. */
export function scriptOfCues(cues: readonly FileCue[]): string {
  const texts = cues.map(({ lines }) => joinTexts(lines));
  return texts.filter((text) => wordsOfLine(text).length > 0).join('\n\n');
}

/** Carries a span from one stretch of time to the same place in another. */
function carried(span: Span, from: Span, to: Span): Span {
  const at = (time: number): number => {
    const share = Math.max(0, Math.min(1, (time - from.start) / (from.end - from.start) || 0));
    return roundToMillisecond(to.start + share * (to.end - to.start));
  };
  return { start: at(span.start), end: at(span.end) };
}

/**
 * A segment for each cue. One in which no word was heard, such as "[music]", keeps its place between its neighbours.
 * `voices` are the names of speakers 1, 2 and so on.
 */
export function retimeCues(
  cues: readonly FileCue[],
  aligned: Pick<Transcript, 'segments' | 'duration' | 'language'>,
  voices: readonly string[],
): Segment[] {
  const words = aligned.segments.flatMap(({ words: own = [], language }) => own.map((word) => ({ word, language })));
  let taken = 0;
  const segments = cues.map(({ lines, voice }): Segment => {
    const text = joinTexts(lines);
    const own = words.slice(taken, taken + wordsOfLine(text).length);
    taken += own.length;
    const span = { start: own[0]?.word.start ?? 0, end: own.at(-1)?.word.end ?? 0 };
    const facts = {
      language: own[0]?.language ?? aligned.language,
      ...(voice && { speaker: voices.indexOf(voice) + 1 }),
    };
    const segment = { ...span, text, lines, confidence: 0, words: [], ...facts };
    return withWords(
      segment,
      own.map(({ word }) => word),
    );
  });

  const heard = [...segments.keys()].filter((at) =>
    segments[at].words?.some(({ confidence }) => confidence >= UNHEARD.doubted),
  );
  for (const [index, after] of [...heard, cues.length].entries()) {
    const before = heard[index - 1] ?? -1;
    if (after === before + 1) continue;
    const from = {
      start: Math.min(cues[before]?.end ?? Infinity, cues[before + 1].start),
      end: Math.max(cues[after]?.start ?? -Infinity, cues[after - 1].end),
    };
    const [previous, next, seconds] = [segments[before], segments[after], Math.max(0, from.end - from.start)];
    const start = previous?.end ?? Math.max(0, (next?.start ?? 0) - seconds);
    const to = { start, end: next?.start ?? Math.min(aligned.duration, start + seconds) };
    for (let at = before + 1; at < after; at++) {
      const [old, moved] = [segments[at], carried(cues[at], from, to)];
      // The file's own times may be out of order.
      const span = { start: Math.max(moved.start, segments[at - 1]?.end ?? 0), end: 0 };
      span.end = Math.max(span.start, moved.end);
      segments[at] = { ...old, ...span, words: old.words?.map((word) => ({ ...word, ...carried(word, old, span) })) };
    }
  }
  return segments.map(({ words: own, ...segment }) => (own?.length ? { ...segment, words: own } : segment));
}
