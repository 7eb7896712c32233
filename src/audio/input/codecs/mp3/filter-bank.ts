// From frequency lines to samples. Both of Layer III's transforms are small enough to be products of matrices.
import { roundUp } from '../../../../ops/simd/kernels.ts';
import { packFloats } from '../../../../ops/simd/panels.ts';
import type { AudioKernels } from '../../../kernels.ts';
import { type Layout, LINES, SUBBAND_LINES } from './bands.ts';
import { type Granule, SHORT_BLOCK } from './side-info.ts';
import { ALIAS_COEFFICIENTS, HALF_WINDOW } from './tables.ts';

/** A slot is one sample of each subband. The synthesis looks back over this many. */
export const PAST_SLOTS = 15;
/** A subband's 36 samples from the inverse MDCT, in whole panels. */
const BLOCK_COLUMNS = 40;
/** Sound may be a little over full scale. Only damage is far over. */
const MAX_SAMPLE = 2;

const sine = (at: number, length: number): number => Math.sin((Math.PI * (at + 0.5)) / length);
const cosine = (at: number, line: number, length: number): number =>
  Math.cos((Math.PI * (2 * at + 1 + length / 2) * (2 * line + 1)) / (2 * length));

/** The long window that leads to a short block. Its mirror image leads back. */
function startWindow(at: number): number {
  if (at < 18) return sine(at, 36);
  return at < 24 ? 1 : at < 30 ? sine(at - 18, 12) : 0;
}

/** What a subband's line adds to its sample `at`. A short block's lines go by frequency, and then by window. */
function blockWeight(blockType: number, at: number, line: number): number {
  if (blockType !== SHORT_BLOCK)
    return cosine(at, line, 36) * [sine(at, 36), startWindow(at), 0, startWindow(35 - at)][blockType];
  const inWindow = at - 6 * (1 + (line % 3));
  return inWindow >= 0 && inWindow < 12 ? cosine(inWindow, Math.floor(line / 3), 12) * sine(inWindow, 12) : 0;
}

function packed(rows: number, width: number, weightAt: (row: number, column: number) => number): Float32Array {
  const data = new Float32Array(rows * width).map((_, at) => weightAt(Math.floor(at / width), at % width));
  return packFloats({ rows, width, data });
}

/** A bank of the lowest 16 subbands gives every other sample of the sound below a quarter of its rate. */
export class FilterBank {
  readonly #audio: AudioKernels;
  readonly #subbands: number;
  readonly #blocks: number[];
  readonly #cosines: number;
  readonly #window: number;
  readonly #butterflies: number;
  readonly #zeros: number;
  readonly #samples: number;
  readonly #reordered = new Float32Array(LINES);

  constructor(audio: AudioKernels, subbands: number) {
    const { heap } = audio;
    const step = LINES / SUBBAND_LINES / subbands;
    this.#audio = audio;
    this.#subbands = subbands;
    this.#blocks = [0, 1, 2, 3].map((type) =>
      heap.copyOf(packed(36, SUBBAND_LINES, (at, line) => blockWeight(type, at, line))),
    );
    this.#cosines = heap.copyOf(
      packed(2 * subbands, subbands, (at, subband) => Math.cos((Math.PI * (16 + step * at) * (2 * subband + 1)) / 64)),
    );
    const windowAt = (at: number): number => HALF_WINDOW[at] ?? HALF_WINDOW[512 - at] * (at % 64 ? -1 : 1);
    this.#window = heap.copyOf(new Float32Array(16 * subbands).map((_, at) => windowAt(step * at) / 65_536));
    const straight = ALIAS_COEFFICIENTS.map((coefficient) => 1 / Math.hypot(1, coefficient));
    const crossed = ALIAS_COEFFICIENTS.map((coefficient, index) => coefficient * straight[index]);
    this.#butterflies = heap.copyOf(Float32Array.of(...straight, ...crossed));
    this.#zeros = heap.copyOf(new Float32Array(64));
    this.#samples = heap.allocate(4 * (subbands + 4) * BLOCK_COLUMNS);
  }

  /** Turns the lines at an address into 18 slots. `overlap` is the address of what the granule before left for them. */
  toSlots(lines: number, { blockType, isMixed, kind }: Granule, layout: Layout, overlap: number, slots: number): void {
    const { kernels } = this.#audio;
    const subbands = this.#subbands;
    const transform = (type: number, from: number, to: number): void => {
      const [input, out] = [lines + 4 * from * SUBBAND_LINES, this.#samples + 4 * from * BLOCK_COLUMNS];
      const [stride, outStride] = [4 * SUBBAND_LINES, 4 * BLOCK_COLUMNS];
      kernels.floatProduct(
        input,
        stride,
        to - from,
        SUBBAND_LINES,
        this.#blocks[type],
        BLOCK_COLUMNS,
        this.#zeros,
        out,
        outStride,
      );
    };
    const longSubbands = Math.min(subbands, layout.longLines / SUBBAND_LINES);
    if (kind !== 'long') this.#reorder(lines, layout);
    kernels.mp3Butterflies(lines, longSubbands, this.#butterflies);
    const ordinary = kind === 'mixed' ? longSubbands : isMixed ? 2 : 0;
    if (ordinary > 0) transform(0, 0, ordinary);
    transform(blockType, ordinary, subbands);
    kernels.mp3Overlap(this.#samples, 4 * BLOCK_COLUMNS, subbands, overlap, slots);
  }

  /** The floats of room that `toSamples` needs. */
  roomFor(count: number): number {
    return 2 * this.#subbands * roundUp(PAST_SLOTS + count, 4);
  }

  /** The samples of `count` slots, which follow `PAST_SLOTS` others at the address `slots`. */
  toSamples(slots: number, count: number, room: number): Float32Array {
    const { kernels, heap } = this.#audio;
    const subbands = this.#subbands;
    const [rows, columns] = [PAST_SLOTS + count, 2 * subbands];
    kernels.floatProduct(slots, 4 * subbands, rows, subbands, this.#cosines, columns, this.#zeros, room, 4 * columns);
    kernels.mp3Window(room, count, subbands, this.#window, MAX_SAMPLE, slots);
    return heap.floatsAt(slots, count * subbands).slice();
  }

  /** A short band's lines come window by window. */
  #reorder(address: number, { bands, longLines }: Layout): void {
    const lines = this.#audio.heap.floatsAt(address, LINES);
    for (const { start, end, window } of bands) {
      if (window < 0) continue;
      const first = start - window * (end - start) + window;
      for (let line = start; line < end; line++) this.#reordered[first + 3 * (line - start)] = lines[line];
    }
    lines.set(this.#reordered.subarray(longLines), longLines);
  }
}
