import { logMel } from '../../audio/log-mel.ts';
import { FRAMES_PER_SECOND, framesToEncode, SAMPLE_RATE, WINDOW_FRAMES } from '../../audio/types.ts';
import type { EncoderModel } from '../../networks/whisper.ts';
import type { CachedTail } from '../../networks/whisper-weights.ts';
import { expandFloat16, toFloat16 } from '../../ops/float16.ts';
import type { SimdBackend } from '../../ops/simd/backend.ts';
import { type Matrix, pickRows } from '../../ops/weights.ts';
import { encoderLayer } from '../encoder-layers.ts';
import { averageRuns, findRuns } from './thin.ts';

/** Each row costs time on every short clip. More than this many gain almost nothing. */
const TAIL_ROWS = 112;
const FIRST_FRAME = framesToEncode(0);
const TAIL_FRAMES = WINDOW_FRAMES - FIRST_FRAME;
/** Frames that hold speech in every recording. */
const PROBES = Array.from({ length: 12 }, (_, index) => 16 + 6 * index);
/** Added to each frame's attention, whose mean is 1, so that frames which the probes ignore still count a little. */
const LEAST_WEIGHT = 0.1;

/** For each frame of the tail, the mean of a window's last columns over the windows in which that frame is padding. */
class PaddingMean implements Matrix {
  readonly rows = TAIL_FRAMES;
  readonly width: number;
  readonly data: Float32Array<ArrayBuffer>;
  readonly #paddingFrom: readonly number[];

  constructor(width: number, paddingFrom: readonly number[]) {
    this.width = width;
    this.data = new Float32Array(TAIL_FRAMES * width);
    this.#paddingFrom = paddingFrom;
  }

  add(window: Matrix, index: number): void {
    const { width, data } = this;
    for (let frame = this.#paddingFrom[index]; frame < WINDOW_FRAMES; frame++) {
      const count = this.#paddingFrom.filter((from) => frame >= from).length;
      const [from, to] = [(frame + 1) * window.width - width, (frame - FIRST_FRAME) * width];
      for (let at = 0; at < width; at++) data[to + at] += window.data[from + at] / count;
    }
  }
}

/** How much speech attends to each frame of the tail. A few frames draw most attention, in the decoder too. */
function attentionToTail(probes: Matrix[], keysValues: Matrix, heads: number): Float32Array {
  const headWidth = keysValues.width / 2 / heads;
  const weights = new Float32Array(TAIL_FRAMES).fill(LEAST_WEIGHT);
  const queries = probes.flatMap(({ data, width }) => PROBES.map((_, row) => data.subarray(row * width)));
  for (const query of queries) {
    for (let head = 0; head < heads; head++) {
      const logits = weights.map((_, row) => {
        let sum = 0;
        for (let at = head * headWidth; at < (head + 1) * headWidth; at++) {
          sum += query[at] * keysValues.data[row * keysValues.width + at];
        }
        return sum / Math.sqrt(headWidth);
      });
      const peak = Math.max(...logits);
      const shares = logits.map((logit) => Math.exp(logit - peak));
      const scale = TAIL_FRAMES / (shares.reduce((sum, share) => sum + share) * queries.length * heads);
      for (const [row, share] of shares.entries()) weights[row] += share * scale;
    }
  }
  return weights;
}

/** Encodes a few whole windows, and keeps what the encoder makes of their padding. */
export async function recordTail(
  backend: SimdBackend,
  model: EncoderModel,
  recordings: readonly Float32Array[],
  onProgress: (share: number) => void,
): Promise<CachedTail> {
  const { melBins, width, encoderLayers, encoderHeads } = model.dimensions;
  const paddingFrom = recordings.map(({ length }) =>
    framesToEncode(Math.ceil((length * FRAMES_PER_SECOND) / SAMPLE_RATE)),
  );
  const streams = recordings.map((samples) => logMel(samples, melBins, WINDOW_FRAMES));
  // Every layer's rows wait until the last has shown how to thin them. In float32 a large model's would take 450 MB.
  const halves: Uint16Array[] = [];
  const [keysValues, output] = [new PaddingMean(2 * width, paddingFrom), new PaddingMean(width, paddingFrom)];
  const probes: Matrix[] = [];
  for (let layer = 0; layer < encoderLayers; layer++) {
    keysValues.data.fill(0);
    await backend.borrow(async (borrowed) => {
      const program = await borrowed.compileEncoder(encoderLayer(model, layer));
      for (const [index, x] of streams.entries()) {
        onProgress((layer + index / streams.length) / encoderLayers);
        const { qkv, y } = await program.run({ inputs: { x } });
        [streams[index], probes[index]] = [y, pickRows(qkv, PROBES)];
        keysValues.add(qkv, index);
      }
    });
    halves.push(toFloat16(keysValues.data));
  }
  for (const [index, features] of streams.entries()) output.add(features, index);
  const runs = findRuns(output, attentionToTail(probes, keysValues, encoderHeads), TAIL_ROWS);
  onProgress(1);
  return {
    frames: runs.map((first) => FIRST_FRAME + first),
    keysValues: halves.map((rows) => averageRuns({ ...keysValues, data: expandFloat16(rows, keysValues.data) }, runs)),
    output: averageRuns(output, runs),
  };
}
