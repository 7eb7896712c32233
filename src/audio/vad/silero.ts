// Silero VAD on the kernels in wasm/voice.ts.
import { PANEL_COLUMNS, roundUp } from '../../ops/simd/kernels.ts';
import { packFloats } from '../../ops/simd/panels.ts';
import { fetchAsset } from '../../platform/fetch-asset.ts';
import { detectorGain, followLevel } from '../gain.ts';
import { audioKernels, planSpectra, stage } from '../kernels.ts';
import { CHUNK } from '../speech-spans.ts';
import { type Dense, MAX_WIDTH, readSilero, type SileroWeights, STATE_SIZE } from './silero-weights.ts';

/** Silero sees each chunk after this many samples of the one before, and followed by as many in mirror image. */
const CONTEXT = 64;
/** Chunks that go through the layers together. */
const BATCH = 32;
/** Bytes for a chunk's values between two layers. */
const ROW_BYTES = 4 * roundUp(MAX_WIDTH, 16);

/** All that is carried from one chunk of a stream to the next. It is plain data, so any worker can go on from it. */
export interface VoiceState {
  context: Float32Array;
  level: number;
  lstm: Float32Array;
}

export interface Judgement {
  /** The probability of speech in each chunk. */
  probabilities: Float32Array;
  state: VoiceState;
}

/** Judges the chunks of `samples`. It keeps nothing, so any number of streams can share it. */
export type Silero = (samples: Float32Array, before: VoiceState) => Judgement;

export const INITIAL_STATE: VoiceState = {
  context: new Float32Array(CONTEXT),
  level: 0,
  lstm: new Float32Array(2 * STATE_SIZE),
};

function compile(weights: SileroWeights): Silero {
  const { kernels, heap } = audioKernels();
  function layerOf(parts: Dense[]): (x: number, count: number, out: number) => void {
    const packed = parts.map(({ first, weight, bias }) => {
      const columns = roundUp(weight.rows, PANEL_COLUMNS);
      return {
        first,
        depth: weight.width,
        columns,
        panels: heap.copyOf(packFloats(weight)),
        biases: heap.copyOf(bias, columns),
      };
    });
    return (x, count, out) => {
      for (const [index, { first, depth, columns, panels, biases }] of packed.entries()) {
        kernels.floatProduct(
          x + first * 4,
          ROW_BYTES,
          count,
          depth,
          panels,
          columns,
          biases,
          out + index * columns * 4,
          ROW_BYTES,
        );
      }
    };
  }
  const convolutions = weights.convolutions.map(layerOf);
  const widths = weights.convolutions.map((parts) => parts.length * parts[0].weight.rows);
  const [gates, output] = [layerOf([weights.gates]), layerOf([weights.output])];
  const plan = planSpectra(weights.window);
  const recurrent = heap.copyOf(packFloats(weights.recurrent));
  const lstm = heap.copyOf(INITIAL_STATE.lstm);
  const buffers = [heap.allocate(BATCH * ROW_BYTES), heap.allocate(BATCH * ROW_BYTES)];

  /** `samples` is the address of the first chunk's context. */
  function logitsOf(samples: number, count: number, heard: { level: number }): Float32Array {
    const offsets = Array.from({ length: count }, (_, chunk) => chunk * ROW_BYTES);
    let [x, y] = buffers;
    for (const [chunk, at] of offsets.entries()) {
      const from = samples + 4 * chunk * CHUNK;
      const mean = kernels.mean(from, CONTEXT + CHUNK);
      heard.level = followLevel(heard.level, kernels.deviation(from, CONTEXT + CHUNK, mean));
      const gain = detectorGain(heard.level);
      // The gain must not amplify a DC offset.
      kernels.padChunk(from, gain, mean * Math.min(0, 1 - gain), y);
      kernels.spectra(y, plan, x + at);
    }
    for (const [index, convolve] of convolutions.entries()) {
      convolve(x, count, y);
      if (index === 0) for (const at of offsets) kernels.joinTerms(y + at);
      kernels.relu(y, ROW_BYTES, count, widths[index]);
      [x, y] = [y, x];
    }
    gates(x, count, y);
    for (const at of offsets) kernels.lstmStep(y + at, recurrent, lstm, x + at);
    kernels.relu(x, ROW_BYTES, count, STATE_SIZE);
    output(x, count, y);
    return heap.read(y, ROW_BYTES, count, 1).data;
  }

  return (samples, before) => {
    const logits = new Float32Array(samples.length / CHUNK);
    const [start, , end] = stage([before.context, samples]);
    const heard = { level: before.level };
    heap.floats.set(before.lstm, lstm / 4);
    for (let first = 0; first < logits.length; first += BATCH) {
      logits.set(logitsOf(start + 4 * first * CHUNK, Math.min(BATCH, logits.length - first), heard), first);
    }
    const context = heap.floatsAt(end - 4 * CONTEXT, CONTEXT).slice();
    return {
      probabilities: logits.map((logit) => 1 / (1 + Math.exp(-logit))),
      state: { context, level: heard.level, lstm: heap.floatsAt(lstm, before.lstm.length).slice() },
    };
  };
}

/** Loads Silero VAD from the URL of its ONNX file. */
export async function loadSilero(url: string): Promise<Silero> {
  return compile(await fetchAsset(url, 'the voice detector', readSilero));
}
