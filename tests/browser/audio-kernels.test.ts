import { describe, expect, it } from 'vitest';
import { audioKernels, planSpectra, stage } from '../../src/audio/kernels.ts';
import { logMel } from '../../src/audio/log-mel.ts';
import { framesToEncode } from '../../src/audio/types.ts';
import { windowMel } from '../../src/audio/window-mel.ts';
import { fixtureSamples, join, NOT_SPEECH, noise, RATE, scale } from '../support/sounds.ts';

const { kernels, heap } = audioKernels();
const random = (count, from = 0) => noise((from + count) / RATE, 1).subarray(from);
const total = (count, termAt) => Array.from({ length: count }, (_, i) => termAt(i)).reduce((a, b) => a + b, 0);
/** What follows each input, to show a kernel that counts it or writes over it. */
const GUARD = Float32Array.of(Number.NaN, 1e30, Number.NaN, 1e30);

function largestError(actual, expected) {
  expect(actual.length).toBe(expected.length);
  return expected.reduce((worst, value, i) => Math.max(worst, Math.abs(value - actual[i])), 0);
}

describe.each([1, 3, 4, 7, 8, 13, 131, 1030])('passes over %i samples', (count) => {
  const [a, b] = [random(count).map((value) => value + 5), random(count, 2000)];

  it('give the dot product, the mean and the deviation', () => {
    const [x, , y] = stage([a, GUARD, b, GUARD]);
    const mean = total(count, (i) => a[i]) / count;
    expect(kernels.dot(x, y, count) / count).toBeCloseTo(total(count, (i) => a[i] * b[i]) / count, 5);
    expect(kernels.mean(x, count)).toBeCloseTo(mean, 4);
    expect(kernels.deviation(x, count, mean)).toBeCloseTo(
      Math.sqrt(total(count, (i) => (a[i] - mean) ** 2) / count),
      5,
    );
  });

  it('zero what is not finite', () => {
    const faults = [Number.NaN, -Infinity, 101];
    const [x] = stage([a.map((value, i) => (i % 2 ? value : faults[i % 3])), GUARD]);
    kernels.keepFinite(x, count, 100);
    expect(heap.floatsAt(x, count + 4)).toEqual(
      join(
        a.map((value, i) => (i % 2 ? value : 0)),
        GUARD,
      ),
    );
  });

  it('add with a weight that ramps', () => {
    const ramp = Math.min(count, 5);
    const [x, sums, guard] = stage([a, b, GUARD]);
    kernels.addWeighted(x, count, -1, 0.5, ramp, sums);
    const expected = b.map((value, i) => value + a[i] * (-1 + 1.5 * Math.min(1, i / ramp)));
    expect(largestError(heap.floatsAt(sums, count), expected)).toBeLessThan(1e-5);
    expect(heap.floatsAt(guard, 4)).toEqual(GUARD);
  });
});

it.each([
  { rates: [3, 1], period: 1, phases: 1, taps: 8, count: 11, remainder: 0 },
  { rates: [14, 10], period: 5, phases: 5, taps: 24, count: 43, remainder: 6 },
  { rates: [2, 7], period: 7, phases: 3, taps: 16, count: 30, remainder: 5 },
  { rates: [441, 160], period: 160, phases: 160, taps: 96, count: 3, remainder: 159 },
])('resamples as a plain sum does: %j', ({ rates: [from, to], period, phases, taps, count, remainder }) => {
  const [input, filters] = [random(200), random(phases * taps, 200)];
  const [x, bank, out, guard] = stage([input, filters, new Float32Array(count), GUARD]);
  kernels.resample(x, bank, out, count, taps, phases, from, to, remainder, period);
  const expected = Array.from({ length: count }, (_, index) => {
    const place = remainder + index * from;
    const phase = Math.floor(((place % to) * phases) / to);
    return total(taps, (tap) => input[Math.floor(place / to) + tap] * filters[phase * taps + tap]);
  });
  expect(largestError(heap.floatsAt(out, count), expected)).toBeLessThan(1e-5);
  expect(heap.floatsAt(guard, 4)).toEqual(GUARD);
});

it.each([4, 8, 20, 100, 256, 400])('gives the powers of a plain Fourier transform of %i samples', (size) => {
  const [hop, window] = [3, random(size, 500)];
  const samples = random(size + 3 * hop);
  const plan = planSpectra(window);
  const powers = kernels.powerSpectra(stage([samples])[0], size, hop, plan);
  const expected = Array.from({ length: 4 * (size / 2 + 1) }, (_, index) => {
    const [bin, start] = [index >> 2, (index % 4) * hop];
    const part = (wave) => total(size, (i) => samples[start + i] * window[i] * wave((2 * Math.PI * bin * i) / size));
    return part(Math.cos) ** 2 + part(Math.sin) ** 2;
  });
  expect(largestError(heap.floatsAt(powers, expected.length), expected)).toBeLessThan(1e-5 * size);
});

describe.each([80, 128])('the log-mel of a window with %i bins', async (bins) => {
  const story = await fixtureSamples('story.opus');
  const long = join(story, story, story, story, story);
  function errorOf(samples, frames = framesToEncode(Math.ceil(samples.length / 320))) {
    return largestError(windowMel(samples, bins, frames), logMel(samples, bins, frames).data);
  }

  it.each([0, 1, 150, 48_123, 48_443, 479_700, 480_000, 481_000])('is the plain one for %i samples', (length) => {
    expect(errorOf(long.subarray(9000, 9000 + length))).toBeLessThan(1e-4);
  });

  it('is the plain one for a pure tone, and for the loudest and faintest sound', () => {
    for (const samples of [NOT_SPEECH['a steady tone'](1), scale(story, 2 ** 31), scale(story, 1e-5)])
      expect(errorOf(samples)).toBeLessThan(1e-4);
  });

  it('takes no notice of sound after its last frame', () => {
    expect(errorOf(join(scale(story.subarray(9000, 10_000), 1e-4), noise(1, 100)), 3)).toBeLessThan(1e-4);
  });
});
