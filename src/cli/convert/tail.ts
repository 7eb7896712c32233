import { logMel } from '../../audio/log-mel.ts';
import { FRAMES_PER_SECOND, framesToEncode, SAMPLE_RATE, WINDOW_FRAMES } from '../../audio/types.ts';
import type { CachedTail } from '../../networks/whisper-weights.ts';
import { compileEncoder } from '../../ops/onnx/encoder.ts';
import type { Runtime } from '../../ops/onnx/runtime.ts';
import type { Matrix } from '../../ops/weights.ts';
import { tailRecordings } from './clips.ts';
import { type EncoderModel, encoderLayer } from './observe.ts';
import { averageRuns, findRuns } from './thin.ts';

/** Each row costs time on every short clip. More than this many gain almost nothing. */
const TAIL_ROWS = 112;
const FIRST_FRAME = framesToEncode(0);
const TAIL_FRAMES = WINDOW_FRAMES - FIRST_FRAME;
/** Frames that hold speech in every recording. */
const PROBES = Array.from({ length: 12 }, (_, index) => 16 + 6 * index);
/** Added to each frame's attention, whose mean is 1, so that frames which the probes ignore still count a little. */
const LEAST_WEIGHT = 0.1;

/** For each frame of the tail, its columns from `first` on, averaged over the windows in which it is padding. */
function averagePadding(windows: Matrix[], paddingFrom: number[], first: number): Matrix {
  const width = windows[0].width - first;
  const data = new Float32Array(TAIL_FRAMES * width);
  for (let row = 0; row < TAIL_FRAMES; row++) {
    const padded = windows.filter((_, index) => FIRST_FRAME + row >= paddingFrom[index]);
    for (const window of padded) {
      const start = (FIRST_FRAME + row) * window.width + first;
      for (let at = 0; at < width; at++) data[row * width + at] += window.data[start + at] / padded.length;
    }
  }
  return { rows: TAIL_FRAMES, width, data };
}

/** How much speech attends to each frame of the tail. Heads park on a few frames, the same ones in the decoder. */
function attentionToTail(windows: Matrix[], keysValues: Matrix, heads: number): Float32Array {
  const headWidth = keysValues.width / 2 / heads;
  const weights = new Float32Array(TAIL_FRAMES).fill(LEAST_WEIGHT);
  const queries = windows.flatMap(({ data, width }) => PROBES.map((frame) => data.subarray(frame * width)));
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
  runtime: Runtime,
  model: EncoderModel,
  onProgress: (share: number) => void,
): Promise<CachedTail> {
  const { melBins, width, encoderLayers, encoderHeads } = model.dimensions;
  const recordings = tailRecordings();
  const paddingFrom = recordings.map(({ length }) =>
    framesToEncode(Math.ceil((length * FRAMES_PER_SECOND) / SAMPLE_RATE)),
  );
  const streams = recordings.map((samples) => logMel(samples, melBins, WINDOW_FRAMES));
  const keysValues: Matrix[] = [];
  const qkv: Matrix[] = [];
  const features: Matrix[] = [];
  for (let layer = 0; layer < encoderLayers; layer++) {
    const program = await compileEncoder(runtime, encoderLayer(model, layer), { provider: 'wasm' });
    for (const [index, x] of streams.entries()) {
      onProgress((layer + index / streams.length) / encoderLayers);
      ({ stream: streams[index], qkv: qkv[index], features: features[index] } = await program.run({ inputs: { x } }));
    }
    await program.dispose();
    keysValues.push(averagePadding(qkv, paddingFrom, width));
  }
  const output = averagePadding(features, paddingFrom, 0);
  const runs = findRuns(output, attentionToTail(qkv, keysValues[encoderLayers - 1], encoderHeads), TAIL_ROWS);
  onProgress(1);
  return {
    frames: runs.map((first) => FIRST_FRAME + first),
    keysValues: keysValues.map((rows) => averageRuns(rows, runs)),
    output: averageRuns(output, runs),
  };
}
