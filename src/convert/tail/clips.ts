import { SAMPLE_RATE } from '../../audio/types.ts';
import type { Folder } from '../folder.ts';

/** The recordings differ in length, level and noise, as real ones do. The first fits the shortest window. */
const MIXES = [
  { clips: ['en-3'], pause: 0, gain: 0.7, noiseDb: -35 },
  { clips: ['en-1', 'en-2'], pause: 0.25, gain: 0.7, noiseDb: -30 },
  { clips: ['en-4', 'de-1'], pause: 0.25, gain: 0.4, noiseDb: -25 },
  { clips: ['en-2', 'es-1', 'en-1'], pause: 0.25, gain: 1, noiseDb: -35 },
];

function fromMuLaw(byte: number): number {
  const bits = ~byte & 255;
  const magnitude = ((((bits & 15) << 3) + 132) << ((bits >> 4) & 7)) - 132;
  return (bits & 128 ? -magnitude : magnitude) / 32_768;
}

/** A synthetic clip that comes with Sotto, stored as bare µ-law at 16 kHz. */
export async function readClip(supplies: Folder, name: string): Promise<Float32Array> {
  return Float32Array.from(await supplies.read(`tail/${name}.ulaw`), fromMuLaw);
}

/** Low-passed noise of unit power, the same each time. */
function roomNoise(): () => number {
  const SMOOTHING = 0.8;
  let [state, last] = [1, 0];
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    last = SMOOTHING * last + (state / 2 ** 31 - 1) * Math.sqrt(3 * (1 - SMOOTHING ** 2));
    return last;
  };
}

/** The recordings whose padding is averaged to make the tail. */
export async function tailRecordings(supplies: Folder): Promise<Float32Array[]> {
  const spoken = await Promise.all(
    MIXES.map(({ clips }) => Promise.all(clips.map((name) => readClip(supplies, name)))),
  );
  const noise = roomNoise();
  return MIXES.map(({ pause, gain, noiseDb }, index) => {
    const silence = new Float32Array(pause * SAMPLE_RATE);
    const speech = Float32Array.from([silence, ...spoken[index], silence].flatMap((part) => [...part]));
    const level = Math.sqrt(speech.reduce((sum, sample) => sum + sample ** 2, 0) / speech.length);
    return speech.map((sample) => gain * (sample + noise() * level * 10 ** (noiseDb / 20)));
  });
}
