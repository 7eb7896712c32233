// Silero VAD on the kernels in wasm/voice.ts. They use no relaxed instruction, so they run wherever wasm SIMD does.
import { unshared } from 'wasm:voice';
import { asSottoError } from '../../errors.ts';
import { bytesOf } from '../../ops/simd/base64.ts';
import { Heap } from '../../ops/simd/heap.ts';
import { PANEL_COLUMNS, roundUp } from '../../ops/simd/kernels.ts';
import { packFloats } from '../../ops/simd/panels.ts';
import { fetchAsset } from '../../platform/fetch-asset.ts';
import { type Dense, FRAME_SIZE, FRAMES, readSilero, type SileroWeights, STATE_SIZE } from './silero-weights.ts';

/** The samples that a chunk's frames cover. */
export const PADDED_CHUNK = ((FRAMES + 1) * FRAME_SIZE) / 2;
/** Chunks that go through the layers together. */
const BATCH = 32;
/** Bytes for a chunk's values between two layers. */
const ROW_BYTES = 4 * PADDED_CHUNK;

/** Gives a speech probability for each padded chunk, and updates `state`. Any number of streams can share it. */
export type Silero = (chunks: Float32Array, state: Float32Array) => Float32Array;

/** What the network remembers of a stream, at its start. */
export const initialState = (): Float32Array => new Float32Array(2 * STATE_SIZE);

type VoiceKernels = Record<'floatProduct' | 'spectra' | 'relu' | 'lstmStep', (...values: number[]) => void>;

/** The cosine and sine of each of the transform's angles. */
function twiddleFactors(): Float32Array {
  const angleAt = (index: number): number => (2 * Math.PI * (index >> 1)) / FRAME_SIZE;
  return new Float32Array(FRAME_SIZE).map((_, index) => (index & 1 ? Math.sin : Math.cos)(angleAt(index)));
}

function compile(weights: SileroWeights, kernels: VoiceKernels, heap: Heap): Silero {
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
  const [window, twiddles, recurrent] = [weights.window, twiddleFactors(), packFloats(weights.recurrent)].map(
    (values) => heap.copyOf(values),
  );
  const points = heap.allocate(2 * FRAMES * FRAME_SIZE * 4);
  const state = heap.copyOf(initialState());
  const buffers = [heap.allocate(BATCH * ROW_BYTES), heap.allocate(BATCH * ROW_BYTES)];

  function logitsOf(chunks: Float32Array): Float32Array {
    const count = chunks.length / PADDED_CHUNK;
    const offsets = Array.from({ length: count }, (_, chunk) => chunk * ROW_BYTES);
    let [x, y] = buffers;
    heap.floats.set(chunks, y / 4);
    for (const at of offsets) kernels.spectra(y + at, window, twiddles, points, x + at);
    for (const convolve of convolutions) {
      convolve(x, count, y);
      kernels.relu(y, chunks.length);
      [x, y] = [y, x];
    }
    gates(x, count, y);
    for (const at of offsets) kernels.lstmStep(y + at, recurrent, state, x + at);
    kernels.relu(x, chunks.length);
    output(x, count, y);
    return heap.read(y, ROW_BYTES, count, 1).data;
  }

  return (chunks, streamState) => {
    const logits = new Float32Array(chunks.length / PADDED_CHUNK);
    heap.floats.set(streamState, state / 4);
    for (let first = 0; first < logits.length; first += BATCH) {
      logits.set(logitsOf(chunks.subarray(first * PADDED_CHUNK, (first + BATCH) * PADDED_CHUNK)), first);
    }
    streamState.set(heap.floatsAt(state, streamState.length));
    return logits.map((logit) => 1 / (1 + Math.exp(-logit)));
  };
}

/** Loads Silero VAD from the URL of its ONNX file. */
export async function loadSilero(url: string): Promise<Silero> {
  const weights = await fetchAsset(url, 'the voice detector', readSilero);
  try {
    const heap = new Heap(false);
    const { instance } = await WebAssembly.instantiate(bytesOf(unshared), { env: { memory: heap.memory } });
    return compile(weights, instance.exports as VoiceKernels, heap);
  } catch (thrown) {
    throw asSottoError(thrown, 'backend-failed', 'The voice detector could not start; it needs WebAssembly with SIMD');
  }
}
