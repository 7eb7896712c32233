import { inject } from 'vitest';
import { samplesOf } from './sounds.ts';

const root = inject('speechUrl');

/** For `describe.skipIf(!hasSpeech)` in browser tests. */
export const hasSpeech = root !== '';

/** A file of the speech folder, such as `train/dev-clean/84-121123-0000.opus`. */
export async function speechFile(path) {
  const response = await fetch(root + path);
  if (!response.ok) throw new Error(`${path}: HTTP ${response.status}`);
  return response.blob();
}

/** A clip as mono samples, decoded by the browser and not by Sotto. */
export const speechSamples = async (path, sampleRate = 16_000) => samplesOf(await speechFile(path), sampleRate);
