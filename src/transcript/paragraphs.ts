import { endsSentencesWithSpace, SENTENCE_END } from '../languages/punctuation.ts';
import { oneLine } from './cue-pieces.ts';
import { joinTexts } from './join.ts';
import type { Segment } from './types.ts';

/** A pause of this many seconds after a sentence starts a paragraph. Twice as long a pause does so anywhere. */
const PAUSE = 1.5;
/** A paragraph of this many characters ends with its sentence. One twice as long ends with its segment. */
const FULL = 500;

/** A paragraph of a document, and when it starts. */
export interface Paragraph {
  start: number;
  speaker?: number;
  text: string;
}

/** Groups segments into paragraphs, by speaker, by pauses and by length. */
export function paragraphsOf(segments: readonly Segment[]): Paragraph[] {
  const groups: { start: number; end: number; speaker?: number; length: number; texts: string[] }[] = [];
  for (const segment of segments) {
    const text = oneLine(segment.text);
    if (!text) continue;
    let group = groups.at(-1);
    const last = group?.texts.at(-1) ?? '';
    const leeway = SENTENCE_END.test(last) || endsSentencesWithSpace(last) ? 1 : 2;
    const { start, end, speaker } = segment;
    if (!group || speaker !== group.speaker || start - group.end >= leeway * PAUSE || group.length >= leeway * FULL) {
      group = { start, end, speaker, length: 0, texts: [] };
      groups.push(group);
    }
    group.end = end;
    group.length += text.length;
    group.texts.push(text);
  }
  return groups.map(({ start, speaker, texts }) => ({ start, speaker, text: joinTexts(texts) }));
}
