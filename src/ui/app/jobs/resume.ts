import { placedWords, withWords } from '../../../transcript/segment-words.ts';
import type { Segment, Word } from '../../../transcript/types.ts';
import { bare } from '../../components/transcript/edit-segment.ts';

/** The most that is transcribed a second time, in seconds. */
const MAX_OVERLAP = 15;
/** Two alignments of one word differ by less than this many seconds. */
const TIMING_SLACK = 0.6;

const spelling = ({ text }: Word): string => bare(text).toLowerCase();

/**
 * Where an interrupted job goes on. Word times are not exact, so a cut at the end of the last word could leave a scrap
 * of it, or clip the next. The last line is therefore transcribed again, and its words are dropped.
 */
export class Resumption {
  /** The second to transcribe from. */
  readonly start: number;
  readonly #doneUntil: number;
  #lastWord: Word | undefined;

  constructor(doneUntil: number, lastLine: Segment | undefined) {
    const endsThere = lastLine && Math.abs(lastLine.end - doneUntil) < TIMING_SLACK;
    this.#doneUntil = doneUntil;
    this.#lastWord = endsThere ? lastLine.words?.at(-1) : undefined;
    this.start = lastLine && this.#lastWord ? Math.max(lastLine.start, doneUntil - MAX_OVERLAP) : doneUntil;
  }

  /** The part of each segment, in turn, that the transcript lacks. */
  newPart(segment: Segment): Segment | undefined {
    const [last, doneUntil] = [this.#lastWord, this.#doneUntil];
    if (!last) return segment;
    const placed = [...placedWords(segment)];
    const distances = placed.map(([word]) =>
      spelling(word) === spelling(last) ? Math.abs(word.start - last.start) : Number.POSITIVE_INFINITY,
    );
    const nearest = Math.min(...distances);
    const found = nearest < TIMING_SLACK;
    const repeated = found
      ? distances.indexOf(nearest) + 1
      : placed.findLastIndex(([word]) => (word.start + word.end) / 2 <= doneUntil) + 1;
    if (found || repeated < placed.length) this.#lastWord = undefined;
    if (repeated === placed.length) return undefined;
    const words = placed.slice(repeated).map(([word]) => {
      const start = Math.max(word.start, doneUntil);
      return { ...word, start, end: Math.max(word.end, start) };
    });
    const span = { start: words[0].start, end: words[words.length - 1].end };
    return withWords({ ...segment, ...span, text: segment.text.slice(placed[repeated][1]) }, words);
  }
}
