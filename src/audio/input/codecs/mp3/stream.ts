import { audioKernels } from '../../../kernels.ts';
import { SAMPLE_RATE } from '../../../types.ts';
import { BitReader } from '../bit-reader.ts';
import type { Frame } from '../frames.ts';
import { type BlockKind, type Layout, LINES, layoutsAt, SUBBAND_LINES } from './bands.ts';
import { FilterBank, PAST_SLOTS } from './filter-bank.ts';
import { fromIntensity } from './intensity.ts';
import { LineDecoder } from './lines.ts';
import { ScaleFactors } from './scale-factors.ts';
import type { CodedFrame } from './side-info.ts';

/** Room for a channel's lines. The kernels may go a little past the last. */
const LINE_ROOM = LINES + 4 * SUBBAND_LINES;

let sharedLines: LineDecoder | undefined;
const sharedBanks: Record<number, FilterBank> = {};

/** Decodes the frames of one rate and number of channels, in order. */
export class Mp3Stream {
  readonly format: Frame;
  /** The rate of its output: half the stream's where that still holds all that the model hears. */
  readonly sampleRate: number;
  readonly #subbands: number;
  readonly #layouts: Record<BlockKind, Layout>;
  readonly #lines: LineDecoder;
  readonly #bank: FilterBank;
  readonly #factors: ScaleFactors[];
  /** For each channel, the overlap of its last granule and then its last slots. */
  readonly #states: Float32Array[];

  constructor(format: Frame, isHalved = format.sampleRate >= 2 * SAMPLE_RATE) {
    const subbands = isHalved ? 16 : 32;
    this.format = format;
    this.sampleRate = format.sampleRate / (isHalved ? 2 : 1);
    this.#subbands = subbands;
    this.#layouts = layoutsAt(format.sampleRate);
    this.#lines = sharedLines ??= new LineDecoder(audioKernels());
    this.#bank = sharedBanks[subbands] ??= new FilterBank(audioKernels(), subbands);
    this.#factors = Array.from({ length: format.numberOfChannels }, () => new ScaleFactors());
    this.#states = this.#factors.map(() => new Float32Array((SUBBAND_LINES + PAST_SLOTS) * subbands));
  }

  /** The samples of each channel. */
  decode(frames: readonly CodedFrame[]): Float32Array[] {
    const { heap } = audioKernels();
    const states = this.#states;
    const slots = (frames.length * this.format.samples * SUBBAND_LINES) / LINES;
    const [granuleBytes, slotBytes] = [4 * SUBBAND_LINES * this.#subbands, 4 * this.#subbands];
    // Each channel has its lines, its state, and the new slots.
    const channelBytes = 4 * LINE_ROOM + states[0].byteLength + slots * slotBytes;
    const start = heap.workspace(states.length * channelBytes + 4 * this.#bank.roomFor(slots));
    const lines = states.map((_, channel) => start + channel * channelBytes);
    const overlaps = lines.map((address) => address + 4 * LINE_ROOM);
    for (const [channel, state] of states.entries()) heap.floats.set(state, overlaps[channel] / 4);

    let written = states[0].byteLength;
    for (const frame of frames) {
      this.#lines.load(frame.mainData);
      for (let first = 0; first < frame.granules.length; first += states.length, written += granuleBytes) {
        this.#readLines(frame, first, lines);
        for (let channel = 0; channel < states.length; channel++) {
          const [granule, overlap] = [frame.granules[first + channel], overlaps[channel]];
          this.#bank.toSlots(lines[channel], granule, this.#layouts[granule.kind], overlap, overlap + written);
        }
      }
    }
    return overlaps.map((overlap, channel) => {
      const past = overlap + granuleBytes;
      states[channel].set(heap.floatsAt(overlap, granuleBytes / 4));
      states[channel].set(heap.floatsAt(past + slots * slotBytes, PAST_SLOTS * this.#subbands), granuleBytes / 4);
      return this.#bank.toSamples(past, slots, start + states.length * channelBytes);
    });
  }

  /** Decodes the lines of each channel's granule, of which `first` is the left one's index. */
  #readLines(frame: CodedFrame, first: number, addresses: number[]): void {
    const bits = new BitReader(frame.mainData);
    let reach = 0;
    for (let channel = 0; channel < addresses.length; channel++) {
      const granule = frame.granules[first + channel];
      const [layout, factors] = [this.#layouts[granule.kind], this.#factors[channel]];
      // Intensity stereo depends on where the right channel's lines end, so all are read.
      const count = frame.intensity ? LINES : linesFor(this.#subbands, layout);
      bits.position = granule.start;
      factors.read(bits, granule, frame.isMpeg1, frame.intensity && channel === 1);
      this.#lines.decode(granule, bits.position, layout, factors, count, addresses[channel]);
      reach = Math.max(reach, count);
    }
    if (frame.intensity) {
      const right = frame.granules[first + 1];
      fromIntensity(addresses, this.#layouts[right.kind], right, this.#factors[1], frame);
    } else if (frame.midSide) audioKernels().kernels.mp3MidSide(addresses[0], addresses[1], reach);
  }
}

/** How many lines of the stream hold these subbands. The three windows of a short band follow one another. */
function linesFor(subbands: number, { bands, longLines }: Layout): number {
  const wanted = subbands * SUBBAND_LINES;
  if (longLines === LINES) return wanted;
  return bands.find(({ end, window }) => window === 2 && end >= wanted)?.end ?? LINES;
}
