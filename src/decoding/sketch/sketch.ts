import { FRAMES_PER_SECOND } from '../../audio/types.ts';
import type { Matrix } from '../../ops/weights.ts';
import type { Lexicon } from './lexicon.ts';
import { readSlots, type Slot } from './slots.ts';
import { Trace } from './trace.ts';

const SURE_BLANK = 0.98;

/** The sketcher's rough reading of one window. Its frames are those left when each run of blanks is cut to one. */
export class Sketch {
  readonly slots: Slot[];
  readonly #kept: number[] = [];
  readonly #probabilities: Matrix;
  readonly #symbols: readonly string[];
  #trace?: Trace;

  /** `data` is [frames, symbols] of probabilities, and `symbols` starts with the blank, as an empty string. */
  constructor(data: Float32Array, symbols: readonly string[], lexicon: Lexicon) {
    const width = symbols.length;
    const isBlank = (frame: number): boolean => frame >= 0 && data[frame * width] > SURE_BLANK;
    for (let frame = 0; frame < data.length / width; frame++)
      if (!(isBlank(frame) && isBlank(frame - 1))) this.#kept.push(frame);
    const busy = new Float32Array(this.#kept.length * width);
    for (const [row, frame] of this.#kept.entries())
      busy.set(data.subarray(frame * width, (frame + 1) * width), row * width);
    this.#probabilities = { rows: this.#kept.length, width, data: busy };
    this.#symbols = symbols;
    this.slots = readSlots(this.#probabilities, symbols, lexicon);
  }

  get text(): string {
    return this.slots
      .map(({ options }) => options[0].text)
      .join('')
      .trim();
  }

  get trace(): Trace {
    this.#trace ??= new Trace(this.#probabilities, this.#symbols);
    return this.#trace;
  }

  /** Seconds into the window. */
  timeOf(frame: number): number {
    return this.#kept[Math.max(0, Math.min(frame, this.#kept.length - 1))] / FRAMES_PER_SECOND;
  }
}
