import { dot } from '../algorithms/dot.ts';
import { shortenedTime } from '../audio/cuts.ts';
import { type AudioWindow, FRAMES_PER_SECOND, type Span } from '../audio/types.ts';
import { VOICE_STACK } from '../networks/voice.ts';
import type { Matrix } from '../ops/weights.ts';
import { CLAUSE_END } from '../transcript/segments.ts';
import { timedParts } from '../transcript/speakers.ts';
import type { Segment } from '../transcript/types.ts';
import { BREAK, type WordVoices } from './types.ts';

const ROWS_A_SECOND = (2 * FRAMES_PER_SECOND) / VOICE_STACK;

/** A stretch of speech, with the rows of vectors that cover it. `first` is the row of its start, and may be a fraction. */
interface Stretch extends Span {
  first: number;
  vectors: Matrix;
}

/** Sums the voice network's vectors word by word. It keeps a window's vectors only until its words have come. */
export class VoiceLog {
  #stretches: Stretch[] = [];
  #covered = 0;
  #lastEnd = 0;
  #width = 0;
  #rows = 0;
  #directions = new Int8Array();
  readonly #scales: number[] = [];
  readonly #lengths: number[] = [];
  readonly #pauses: number[] = [];
  readonly #breaks: number[] = [];

  /** Windows come in order, each before the segments that it holds. */
  addWindow({ start: origin, speech, cuts = [] }: AudioWindow, vectors: Matrix): void {
    this.#width = vectors.width;
    for (const span of speech) {
      const start = Math.max(span.start, this.#covered);
      if (start >= span.end) continue;
      const first = (shortenedTime(start, cuts) - origin) * ROWS_A_SECOND;
      this.#stretches.push({ start, end: span.end, first, vectors });
      this.#covered = span.end;
    }
  }

  /** Segments come in order. */
  addSegment(segment: Segment): void {
    this.forgetBefore(segment.start);
    const words = timedParts(segment);
    for (const [index, word] of words.entries()) {
      this.#addWord(word);
      this.#pauses.push(Math.max(0, word.start - this.#lastEnd));
      this.#breaks.push(
        index === 0 ? BREAK.segment : CLAUSE_END.test(words[index - 1].text) ? BREAK.clause : BREAK.none,
      );
      this.#lastEnd = word.end;
    }
  }

  /** No later segment starts before this time. */
  forgetBefore(time: number): void {
    this.#stretches = this.#stretches.filter(({ end }) => end > time);
  }

  get words(): WordVoices {
    const directions = new Int8Array(this.#scales.length * this.#width);
    directions.set(this.#directions.subarray(0, directions.length));
    const total = this.#lengths.reduce((sum, length) => sum + length, 0);
    const inSeconds = (length: number): number => (length * this.#rows) / ROWS_A_SECOND / (total || 1);
    return {
      width: this.#width,
      directions,
      scales: Float32Array.from(this.#scales, inSeconds),
      seconds: Float32Array.from(this.#lengths, inSeconds),
      pauses: Float32Array.from(this.#pauses),
      breaks: Uint8Array.from(this.#breaks),
    };
  }

  #addWord({ start, end }: Span): void {
    const sum = new Float32Array(this.#width);
    for (const stretch of this.#stretches) {
      const rowAt = (time: number): number => stretch.first + (time - stretch.start) * ROWS_A_SECOND;
      const [from, to] = [rowAt(Math.max(start, stretch.start)), rowAt(Math.min(end, stretch.end))];
      if (to > from) this.#rows += addRows(stretch.vectors, from, to, sum);
    }
    const scale = sum.reduce((most, value) => Math.max(most, Math.abs(value)), 0) / 127;
    const at = this.#scales.length * sum.length;
    if (at + sum.length > this.#directions.length) {
      const grown = new Int8Array(2 * (at + sum.length));
      grown.set(this.#directions);
      this.#directions = grown;
    }
    for (const [column, value] of sum.entries()) this.#directions[at + column] = Math.round(value / (scale || 1));
    this.#scales.push(scale);
    this.#lengths.push(Math.sqrt(dot(sum, sum)));
  }
}

/** Adds the rows between two fractional places to `sum`, and gives how many that was. */
function addRows({ rows, width, data }: Matrix, from: number, to: number, sum: Float32Array): number {
  let added = 0;
  for (let row = Math.max(0, Math.floor(from)); row < Math.min(rows, to); row++) {
    const share = Math.min(row + 1, to) - Math.max(row, from);
    for (let column = 0; column < width; column++) sum[column] += share * data[row * width + column];
    added += share;
  }
  return added;
}
