import { html, nothing, type TemplateResult } from 'lit';
import { type Direction, directionOf } from '../../../languages/direction.ts';
import { writtenTag } from '../../../languages/written-tag.ts';
import { placedWords } from '../../../transcript/segment-words.ts';
import type { Segment, Word } from '../../../transcript/types.ts';

/** Words that the model gives less than an even chance are marked. */
const UNSURE_BELOW = 0.5;

export const isUnsure = (word: Word): boolean => !word.phrase && word.confidence < UNSURE_BELOW;

/** The attributes of an element that shows a segment. */
export interface Writing {
  dir: Direction;
  lang?: string;
}

/** A translation is in the language of the view around it, whatever was spoken. */
export function writingOf({ text, language: spoken }: Segment, isTranslated: boolean): Writing {
  const language = isTranslated ? undefined : spoken;
  return { dir: directionOf({ text, language }), lang: language && writtenTag(text, language) };
}

/** A stretch of one segment's text that a search found. */
export interface Match {
  segment: number;
  from: number;
  to: number;
}

type Piece = TemplateResult | string;

/** A stretch of a segment's text, with its part of each match marked. */
function marked(text: string, from: number, to: number, matches: readonly Match[], chosen: readonly Match[]): Piece[] {
  const pieces: Piece[] = [];
  let at = from;
  for (const match of matches) {
    const [start, end] = [Math.max(match.from, at), Math.min(match.to, to)];
    if (start >= end) continue;
    pieces.push(
      text.slice(at, start),
      html`<mark class=${chosen.includes(match) ? 'chosen' : ''}>${text.slice(start, end)}</mark>`,
    );
    at = end;
  }
  return [...pieces, text.slice(at, to)];
}

function describe(word: Word): [part: string, title: string | typeof nothing] {
  if (word.phrase) return ['word matched-word', `From your phrases: ${word.phrase}`];
  return isUnsure(word) ? ['word unsure-word', 'The model is unsure of this word'] : ['word', nothing];
}

/** A segment's text with a span for each word. */
export function renderWords(
  segment: Segment,
  spoken: Word | undefined,
  matches: readonly Match[],
  chosen: readonly Match[],
): Piece[] {
  const { text } = segment;
  const pieces: Piece[] = [];
  let at = 0;
  for (const [word, from] of placedWords(segment)) {
    const [part, title] = describe(word);
    pieces.push(...marked(text, at, from, matches, chosen));
    at = from + word.text.length;
    const content = marked(text, from, at, matches, chosen);
    pieces.push(
      html`<span part=${part} class=${word === spoken ? 'spoken' : ''} title=${title} data-start=${word.start}>${content}</span>`,
    );
  }
  return [...pieces, ...marked(text, at, text.length, matches, chosen)];
}
