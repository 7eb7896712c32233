import { WhisperFeatureExtractor } from '@huggingface/transformers';
import { describe, expect, it } from 'vitest';
import { logMel } from '../../src/audio/log-mel.ts';
import { framesToEncode } from '../../src/audio/types.ts';

/** The largest difference allowed in any value. Values span a range of 2. */
const TOLERANCE = 1e-4;

function chirpInNoise(length) {
  let seed = 1;
  return Float32Array.from({ length }, (_, i) => {
    seed = (seed * 48271) % 2147483647;
    return 0.3 * Math.sin(i * 0.02 + (i * i) / 90_000) * Math.sin(i / 900 + 1) + 0.01 * (seed / 2147483647 - 0.5);
  });
}

describe.each([80, 128])('log-mel with %i bins', (bins) => {
  const config = { feature_size: bins, sampling_rate: 16_000, n_fft: 400, hop_length: 160 };
  const extract = new WhisperFeatureExtractor({ ...config, n_samples: 480_000, nb_max_frames: 3000 });

  it.each([1, 150, 48_123, 480_000])('agrees with transformers.js on %i samples', async (length) => {
    const samples = chirpInNoise(length);
    const expected = (await extract(samples)).input_features.data;
    const frames = framesToEncode(Math.ceil(length / 320));
    const { rows, width, data } = logMel(samples, bins, frames);
    expect([rows, width, data.length]).toEqual([2 * frames, bins, 2 * frames * bins]);
    let worst = 0;
    for (let i = 0; i < data.length; i++) {
      worst = Math.max(worst, Math.abs(data[i] - expected[(i % bins) * 3000 + Math.floor(i / bins)]));
    }
    expect(worst).toBeLessThan(TOLERANCE);
  });

  it('gives the floor for no audio', () => {
    expect(new Set(logMel(new Float32Array(0), bins, 128).data)).toEqual(new Set([-1.5]));
  });
});
