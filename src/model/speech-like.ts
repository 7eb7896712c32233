import type { Matrix } from '../ops/weights.ts';

/** The first three formants of some vowels, as shares of the mel scale. */
const VOWELS = [
  [0.24, 0.36, 0.62],
  [0.1, 0.6, 0.68],
  [0.18, 0.53, 0.62],
  [0.19, 0.28, 0.61],
  [0.11, 0.29, 0.58],
];
/** In mel frames of 10 ms. A syllable opens with a hiss or a closure. */
const [SYLLABLE, CONSONANT] = [22, 7];
/** The range of Whisper's log-mel for speech at a usual level. */
const [SILENCE, LOUDEST] = [-0.7, 1.3];

const bump = (distance: number, width: number): number => Math.exp(-((distance / width) ** 2));

/** How loud a syllable is, from 0 to 1, at a frame of it and a share of the mel scale. */
function levelOf(syllable: number, frame: number, share: number): number {
  if (frame < CONSONANT) return syllable % 2 ? 0.15 : 0.25 + 0.4 * bump(share - 0.9, 0.2);
  const progress = (frame - CONSONANT) / (SYLLABLE - CONSONANT);
  const [from, to] = [syllable, syllable + 1].map((index) => VOWELS[index % VOWELS.length]);
  const formants = from.map((own, at) => bump(share - own - 0.4 * progress * (to[at] - own), 0.05) / (1 + at / 2));
  const pitch = 0.045 - 0.01 * progress;
  const harmonics = 0.12 * Math.cos((2 * Math.PI * share) / pitch) * bump(share, 0.35);
  return (0.6 - 0.35 * share + 0.3 * Math.max(...formants) + harmonics) * (1 - 0.8 * (progress - 0.4) ** 2);
}

/** A log-mel window of babble between two silences, for `frames` of the encoder's. */
export function speechLikeMel(frames: number, melBins: number): Matrix {
  const rows = 2 * frames;
  const data = new Float32Array(rows * melBins).map((_, cell) => {
    const [row, bin] = [Math.floor(cell / melBins), cell % melBins];
    const syllable = Math.floor(row / SYLLABLE);
    if (syllable === 0 || row > 0.78 * rows) return SILENCE;
    const jitter = 0.03 * Math.sin(cell ** 2);
    return SILENCE + (LOUDEST - SILENCE) * (levelOf(syllable, row % SYLLABLE, bin / melBins) + jitter);
  });
  return { rows, width: melBins, data };
}
