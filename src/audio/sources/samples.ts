// Samples that a caller hands over.
import { describeValue, invalidOption, kindOf } from '../../errors.ts';
import { MAX_SAMPLE_RATE, MIN_SAMPLE_RATE } from '../input/recording.ts';
import type { AudioSource } from '../types.ts';

/** Mono samples: from -1 to 1, or 16-bit integers. */
export type Samples = Float32Array | Int16Array;

/** Mono sound at any rate. */
export interface SampledAudio {
  samples: Samples;
  /** Samples a second. */
  sampleRate: number;
}

export function checkSamples(samples: Samples, name: string): void {
  if (!['Float32Array', 'Int16Array'].includes(kindOf(samples))) {
    const advice = 'Bytes of 16-bit PCM can be viewed as an Int16Array, and the bytes of a file belong in a Blob.';
    throw invalidOption(`${name} must be a Float32Array or an Int16Array, not ${describeValue(samples)}. ${advice}`);
  }
  if ((samples.buffer as ArrayBuffer).detached) {
    throw invalidOption(`${name} has a buffer that has been transferred. Transfer a copy, or wait for the job.`);
  }
}

export function checkRate(sampleRate: number): void {
  if (typeof sampleRate === 'number' && sampleRate >= MIN_SAMPLE_RATE && sampleRate <= MAX_SAMPLE_RATE) return;
  const expected = `a number of samples a second from ${MIN_SAMPLE_RATE} to ${MAX_SAMPLE_RATE}, such as 48000`;
  throw invalidOption(`"sampleRate" must be ${expected}, not ${describeValue(sampleRate)}.`);
}

/** A copy of a stretch, from -1 to 1. */
export function copyOf(samples: Samples, start: number, end: number): Float32Array<ArrayBuffer> {
  if (kindOf(samples) === 'Float32Array') return (samples as Float32Array).slice(start, end);
  const copy = new Float32Array(samples.subarray(start, end));
  for (let at = 0; at < copy.length; at++) copy[at] /= 0x8000;
  return copy;
}

/** The samples stay where they are, and the audio worker asks for a stretch at a time. */
export function lentSamples(arrays: (() => Samples)[], sampleRate: number): Extract<AudioSource, { kind: 'samples' }> {
  checkRate(sampleRate);
  const channels = arrays.map((array) => {
    const held = (): Samples => {
      checkSamples(array(), '"samples"');
      return array();
    };
    return { length: held().length, slice: (start: number, end: number) => copyOf(held(), start, end) };
  });
  return { kind: 'samples', channels, sampleRate };
}
