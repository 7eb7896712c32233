// The kernels of wasm/audio.ts, with the one memory that all of a worker's streams share.
import { unshared } from 'wasm:audio';
import { asSottoError } from '../errors.ts';
import { bytesOf } from '../ops/simd/base64.ts';
import { Heap } from '../ops/simd/heap.ts';

type KernelName =
  | 'addWeighted'
  | 'compressMel'
  | 'deviation'
  | 'dot'
  | 'floatProduct'
  | 'joinTerms'
  | 'keepFinite'
  | 'lstmStep'
  | 'mean'
  | 'melRows'
  | 'mp3Butterflies'
  | 'mp3MidSide'
  | 'mp3Overlap'
  | 'mp3Pairs'
  | 'mp3Quads'
  | 'mp3Scale'
  | 'mp3Window'
  | 'padChunk'
  | 'powerSpectra'
  | 'relu'
  | 'resample'
  | 'spectra';

export interface AudioKernels {
  kernels: Record<KernelName, (...values: number[]) => number>;
  /** A stream keeps nothing of its own here: it copies its samples to the workspace for each call. */
  heap: Heap;
}

let started: AudioKernels | undefined;

export function audioKernels(): AudioKernels {
  if (started) return started;
  try {
    const heap = new Heap(false);
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytesOf(unshared)), {
      env: { memory: heap.memory },
    });
    started = { kernels: exports as AudioKernels['kernels'], heap };
    return started;
  } catch (thrown) {
    throw asSottoError(thrown, 'backend-failed', 'Could not start the audio kernels, which need WebAssembly with SIMD');
  }
}

/** Copies arrays to the workspace, end to end, with room for `spare` floats after them. It gives each one's address, and the room's. */
export function stage(arrays: readonly Float32Array[], spare = 0): number[] {
  const { heap } = audioKernels();
  const addresses = [heap.workspace(4 * arrays.reduce((sum, { length }) => sum + length, spare))];
  for (const [index, array] of arrays.entries()) {
    heap.floats.set(array, addresses[index] / 4);
    addresses.push(addresses[index] + array.byteLength);
  }
  return addresses;
}

/** What `powerSpectra` in wasm/spectrum.ts needs: the window, each angle's cosine and sine, and room to work in. */
export function planSpectra(window: ArrayLike<number>): number {
  const size = window.length;
  const plan = new Float32Array(3 * size);
  plan.set(window);
  for (let index = 0; index < size; index++) {
    const angle = (2 * Math.PI * index) / size;
    plan.set([Math.cos(angle), Math.sin(angle)], size + 2 * index);
  }
  return audioKernels().heap.copyOf(plan, plan.length + 8 * size);
}
