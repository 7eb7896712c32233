// Silero VAD on the kernels in wasm/voice.ts.
import { PANEL_COLUMNS, roundUp } from '../../ops/simd/kernels.ts';
import { packFloats } from '../../ops/simd/panels.ts';
import { fetchAsset } from '../../platform/fetch-asset.ts';
import type { DetectorGain } from '../gain.ts';
import { audioKernels, planSpectra, stage } from '../kernels.ts';
import { CHUNK } from '../speech-spans.ts';
import { type Dense, readSilero, type SileroWeights, STATE_SIZE } from './silero-weights.ts';

/** Silero sees each chunk after this many samples of the one before, and followed by as many in mirror image. */
export const CONTEXT = 64;
/** Chunks that go through the layers together. */
const BATCH = 32;
/** Bytes for a chunk's values between two layers. */
const ROW_BYTES = 4 * (CHUNK + 2 * CONTEXT);

/** All that is carried from one chunk of a stream to the next. */
interface Stream {
  context: Float32Array;
  gain: DetectorGain;
  state: Float32Array;
}

/** Gives a speech probability for each chunk of `samples`, and updates `stream`. Any number of streams can share it. */
export type Silero = (samples: Float32Array, stream: Stream) => Float32Array;

/** What the network remembers of a stream, at its start. */
export const initialState = (): Float32Array => new Float32Array(2 * STATE_SIZE);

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
  const [gates, output] = [layerOf([weights.gates]), layerOf([weights.output])];
  const plan = planSpectra(weights.window);
  const recurrent = heap.copyOf(packFloats(weights.recurrent));
  const state = heap.copyOf(initialState());
  const buffers = [heap.allocate(BATCH * ROW_BYTES), heap.allocate(BATCH * ROW_BYTES)];

  /** `samples` is the address of the first chunk's context. */
  function logitsOf(samples: number, count: number, follower: DetectorGain): Float32Array {
    const offsets = Array.from({ length: count }, (_, chunk) => chunk * ROW_BYTES);
    const values = (count * ROW_BYTES) / 4;
    let [x, y] = buffers;
    for (const [chunk, at] of offsets.entries()) {
      const heard = samples + 4 * chunk * CHUNK;
      const mean = kernels.mean(heard, CONTEXT + CHUNK);
      const gain = follower.next(kernels.deviation(heard, CONTEXT + CHUNK, mean));
      // An offset from zero must not be raised along with the sound.
      kernels.padChunk(heard, gain, mean * Math.min(0, 1 - gain), y);
      kernels.spectra(y, plan, x + at);
    }
    for (const convolve of convolutions) {
      convolve(x, count, y);
      kernels.relu(y, values);
      [x, y] = [y, x];
    }
    gates(x, count, y);
    for (const at of offsets) kernels.lstmStep(y + at, recurrent, state, x + at);
    kernels.relu(x, values);
    output(x, count, y);
    return heap.read(y, ROW_BYTES, count, 1).data;
  }

  return (samples, stream) => {
    const logits = new Float32Array(samples.length / CHUNK);
    const [start, , end] = stage([stream.context, samples]);
    heap.floats.set(stream.state, state / 4);
    for (let first = 0; first < logits.length; first += BATCH) {
      logits.set(logitsOf(start + 4 * first * CHUNK, Math.min(BATCH, logits.length - first), stream.gain), first);
    }
    stream.context.set(heap.floatsAt(end - 4 * CONTEXT, CONTEXT));
    stream.state.set(heap.floatsAt(state, stream.state.length));
    return logits.map((logit) => 1 / (1 + Math.exp(-logit)));
  };
}

/** Loads Silero VAD from the URL of its ONNX file. */
export async function loadSilero(url: string): Promise<Silero> {
  return compile(await fetchAsset(url, 'the voice detector', readSilero));
}
