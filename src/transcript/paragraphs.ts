import { type Direction, directionOf } from '../languages/direction.ts';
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
  direction: Direction;
  text: string;
  /** Its text again, cut where the language changes. */
  parts: { text: string; language?: string }[];
}

/** Groups segments into paragraphs, by speaker, by direction, by pauses and by length. */
export function paragraphsOf(segments: readonly Segment[]): Paragraph[] {
  const paragraphs: Paragraph[] = [];
  let previous = { text: '', end: 0 };
  for (const segment of segments) {
    const text = oneLine(segment.text);
    if (!text) continue;
    const { start, end, speaker, language } = segment;
    const [last, direction] = [paragraphs.at(-1), directionOf(segment)];
    const leeway = SENTENCE_END.test(previous.text) || endsSentencesWithSpace(previous.text) ? 1 : 2;
    const isAlike = last && speaker === last.speaker && direction === last.direction;
    if (isAlike && start - previous.end < leeway * PAUSE && last.text.length < leeway * FULL) {
      const added = joinTexts([previous.text, text]).slice(previous.text.length);
      const part = last.parts[last.parts.length - 1];
      last.text += added;
      if (part.language === language) part.text += added;
      else last.parts.push({ text: added, language });
    } else paragraphs.push({ start, speaker, direction, text, parts: [{ text, language }] });
    previous = { text, end };
  }
  return paragraphs;
}
