import { audioKernels, stage } from './kernels.ts';
import { SAMPLE_RATE, type Span } from './types.ts';

/** Levels are the RMS of stretches this long. */
const STRETCH = 512;
/** The level of ordinary speech's louder syllables. */
const SPEECH_LEVEL = 0.1;

/** The RMS of each `step` samples about their mean. */
export function levelsOf(samples: Float32Array, step: number): number[] {
  const { kernels } = audioKernels();
  const [start] = stage([samples]);
  return Array.from({ length: Math.ceil(samples.length / step) }, (_, index) => {
    const [at, count] = [start + 4 * index * step, Math.min(step, samples.length - index * step)];
    return kernels.deviation(at, count, kernels.mean(at, count));
  });
}

const DETECTOR_LEVEL = 0.04;
const MAX_DETECTOR_GAIN = 50;
/** The factor by which the level falls in one stretch, which comes to 20 dB a second. */
const RELEASE = 10 ** (-STRETCH / SAMPLE_RATE);

/** A stream's level after one more stretch. It rises at once, and falls slowly. */
export function followLevel(before: number, level: number): number {
  // An overload is forgotten as soon as it ends, or one wild sample would deafen the detector for long.
  return Math.max(level, Math.min(before * RELEASE, level > 1 ? Infinity : 1));
}

/** The gain at which the voice detector hears a stream of this level as it does ordinary speech. */
export function detectorGain(level: number): number {
  return level > 1 ? SPEECH_LEVEL / level : Math.min(MAX_DETECTOR_GAIN, Math.max(1, DETECTOR_LEVEL / level));
}

const QUIET_BELOW = 0.01;
/** A quiet voice beside a louder one is raised by itself if it speaks for this long, in samples. */
const MIN_QUIET_TURN = 0.8 * SAMPLE_RATE;
const TURN_MARGIN = 0.15 * SAMPLE_RATE;

/**
 * A window's samples with very quiet or overloaded speech brought to an ordinary level. Ordinary speech is returned
 * untouched. `speech` is in samples from the window's start.
 */
export function levelSpeech(samples: Float32Array, speech: readonly Span[]): Float32Array {
  const levels = speech.map(({ start, end }) => levelsOf(samples.subarray(start, end), STRETCH));
  const overall = loudLevel(levels.flat());
  const gain = overall > 0 && (overall < QUIET_BELOW || overall > 1) ? SPEECH_LEVEL / overall : 1;
  let result = gain === 1 ? samples : samples.map((sample) => sample * gain);

  for (const [index, { start, end }] of speech.entries()) {
    const level = loudLevel(levels[index]) * gain;
    if (end - start < MIN_QUIET_TURN || level === 0 || level >= QUIET_BELOW / 2) continue;
    if (result === samples) result = samples.slice();
    const from = Math.max(start - TURN_MARGIN, index > 0 ? (speech[index - 1].end + start) >> 1 : 0);
    const to = Math.min(end + TURN_MARGIN, index + 1 < speech.length ? (end + speech[index + 1].start) >> 1 : Infinity);
    raise(result.subarray(from, to), SPEECH_LEVEL / 2 / level);
  }
  return result;
}

function raise(samples: Float32Array, gain: number): void {
  for (let i = 0; i < samples.length; i++) {
    const fade = Math.min(1, i / STRETCH, (samples.length - i) / STRETCH);
    samples[i] = Math.max(-1, Math.min(1, samples[i] * (1 + (gain - 1) * fade)));
  }
}

/** The 90th percentile, which a click does not move. */
const loudLevel = (levels: number[]): number => levels.toSorted((a, b) => a - b)[Math.floor(0.9 * levels.length)] ?? 0;
