import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MonoStream } from '../../src/audio/mono-stream.ts';
import { Resampler } from '../../src/audio/resampler.ts';
import { planWindow } from '../../src/audio/window-plan.ts';

const tone = (hertz, rate, length = rate / 4) =>
  Float32Array.from({ length }, (_, i) => Math.sin((2 * Math.PI * hertz * i) / rate));
const decibels = (samples) => 10 * Math.log10((2 * samples.reduce((sum, x) => sum + x * x, 0)) / samples.length);

function resample(rate, ...parts) {
  const resampler = new Resampler(rate);
  return Float32Array.from([...parts.flatMap((part) => [...resampler.push(part)]), ...resampler.flush()]);
}

describe.each([8000, 11_025, 22_050, 44_100, 44_101, 48_000, 192_000])('resampling from %i Hz', (rate) => {
  const top = Math.min(rate, 16_000) / 2;

  it('keeps the lower 85% of the band within −55 dB, with no delay', () => {
    for (const hertz of [100, 0.4 * top, 0.85 * top]) {
      const expected = tone(hertz, 16_000);
      const error = resample(rate, tone(hertz, rate)).map((sample, i) => sample - expected[i]);
      expect(decibels(error.subarray(100, 3900))).toBeLessThan(-55);
    }
  });

  if (rate > 18_000) {
    it('stops sound from 9 kHz up by 65 dB', () => {
      for (const hertz of [9000, 10_500, 0.49 * rate]) {
        expect(decibels(resample(rate, tone(hertz, rate)).subarray(100, 3900))).toBeLessThan(-65);
      }
    });
  }

  it('gives the same samples however the input is split', () => {
    const input = tone(700, rate, 2000);
    const whole = resample(rate, input);
    expect(whole.length).toBe(Math.ceil((2000 * 16_000) / rate));
    const property = fc.property(fc.array(fc.nat(2000)), (places) => {
      const cuts = [0, ...places.sort((a, b) => a - b), 2000];
      expect(resample(rate, ...cuts.slice(1).map((end, i) => input.subarray(cuts[i], end)))).toEqual(whole);
    });
    fc.assert(property, { seed: 1, numRuns: 8 });
  });
});

describe('mono stream', () => {
  function convert(...blocks) {
    const output = [];
    const stream = new MonoStream(0.25, (samples) => output.push(...samples));
    for (const block of blocks) stream.push(block);
    stream.flush();
    return { output, seconds: stream.seconds };
  }

  it('keeps time when the rate and the channels change midway', () => {
    const stereo = { channels: [tone(300, 48_000), tone(300, 48_000)], sampleRate: 48_000 };
    const { output, seconds } = convert(stereo, { channels: [tone(300, 8000)], sampleRate: 8000 });
    expect([output.length, seconds]).toEqual([8000, 0.5]);
  });

  it('keeps both of two voices that have a channel each', () => {
    const [left, right] = [tone(300, 16_000), tone(500, 16_000).map((sample) => sample / 10)];
    const { output } = convert({ channels: [left, right], sampleRate: 16_000 });
    expect(decibels(output.map((sample, i) => sample - (left[i] + right[i]) / 2))).toBeLessThan(-100);
  });
});

describe('window plans', () => {
  /** All in seconds. */
  function plan(speech, known, options = {}) {
    const spans = speech.map(([start, end]) => ({ start: Math.round(start * 16_000), end: Math.round(end * 16_000) }));
    const { start, end, closed, next } = planWindow({ from: 0, spans, known: known * 16_000, ...options });
    return closed ? [start, end, next].map((place) => place / 16_000) : 'open';
  }

  it('keeps exactly 30 s as one window', () => {
    expect(plan([[1, 29]], 30, { ended: true })).toEqual([0, 30, 30]);
  });

  it('prefers a long pause to a later short one', () => {
    const speech = [
      [0, 21],
      [22, 28],
      [28.2, 40],
    ];
    expect(plan(speech, 40)).toEqual([0, 21.05, 21.05]);
  });

  it('skips long silence on both sides', () => {
    expect(plan([[10, 12]], 14)).toBe('open');
    expect(plan([[10, 12]], 15)).toEqual([9.4, 12.6, 12.6]);
  });

  it('ends a live utterance after 0.6 s, and sooner as it grows', () => {
    expect(plan([[0, 5]], 5.5, { live: true })).toBe('open');
    expect(plan([[0, 5]], 5.6, { live: true })).toEqual([0, 5.2, 5.2]);
    expect(plan([[0, 20]], 20.2, { live: true })).toEqual([0, 20.025, 20.025]);
  });

  it('overlaps live speech that has no pause', () => {
    expect(plan([[0, 30]], 30, { live: true })).toEqual([0, 30, 26]);
  });
});
