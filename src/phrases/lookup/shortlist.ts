// Finds the spellings that share many grams with some stretch of what was heard.

import type { Reading } from '../sounds/reading.ts';
import type { Block } from './block.ts';
import { forEachGram } from './grams.ts';

// These were set on LibriSpeech's dev sets. Scores are in grams, and places in sounds.
/** What a score loses with each sound that passes. */
const FADE = 0.2;
/** Subtracted from a spelling's score for each gram that it has, to give its merit. */
const PER_GRAM = 0.3;
const LEAST_MERIT = -3;
/** The weight of a gram that only a runner-up gives. */
const OF_RUNNER_UP = 0.8;
const PLACE = 6;

/** A spelling, and the place in the first reading where the most of its grams occur together. */
export interface Hit {
  block: Block;
  spelling: number;
  at: number;
  merit: number;
}

interface Gram {
  bucket: number;
  at: number;
  weight: number;
}

/** For each sound of `reading`, the sound of `main` that is at about the same place. */
export function placesIn(main: Reading, { ranges }: Reading): number[] {
  let at = -1;
  return ranges.map(({ from }) => {
    const next = (): number => main.ranges[at + 1]?.from ?? Infinity;
    if (next() <= from) at++;
    while (main.ranges[at]?.from < from && next() <= from) at++;
    return Math.max(0, at);
  });
}

/** The grams of all the readings, in order of place. One that several readings share counts once. */
function gramsOf(readings: readonly Reading[]): Gram[] {
  const grams: Gram[] = [];
  const known = new Map<number, number[]>();
  for (const [index, reading] of readings.entries()) {
    const places = placesIn(readings[0], reading);
    forEachGram(reading, (bucket, sound) => {
      const [at, others] = [places[sound], known.get(bucket) ?? []];
      if (others.some((other) => Math.abs(other - at) <= PLACE)) return;
      known.set(bucket, [...others, at]);
      grams.push({ bucket, at, weight: index === 0 ? 1 : OF_RUNNER_UP });
    });
  }
  return grams.sort((a, b) => a.at - b.at);
}

const isSame = (a: Hit, b: Hit): boolean => a.block === b.block && a.spelling === b.spelling;

/** The best hits at one place. */
class Place {
  /** Best first. */
  readonly hits: Hit[] = [];
  /** The merit that a hit must exceed. */
  floor = LEAST_MERIT;

  add(hit: Hit, most: number): void {
    const { hits } = this;
    const known = hits.findIndex((other) => isSame(other, hit));
    if (known >= 0 && hits[known].merit >= hit.merit) return;
    let at = known >= 0 ? known : Math.min(hits.length, most - 1);
    for (; at > 0 && hits[at - 1].merit < hit.merit; at--) hits[at] = hits[at - 1];
    hits[at] = hit;
    if (hits.length === most) this.floor = hits[most - 1].merit;
  }
}

/**
 * The best `most` hits for each few sounds. A spelling gains for each gram that it shares, and its score fades with each
 * sound that passes. Its merit is that score, less a share of the grams that it has.
 */
export function shortlist(blocks: readonly Block[], readings: readonly Reading[], most: number): Hit[] {
  const grams = gramsOf(readings);
  const places = Array.from({ length: 1 + readings[0].sounds.length / PLACE }, () => new Place());
  // Scores are kept with the fading so far added, so that those of untouched spellings need no update.
  const levels = new Float32Array(Math.max(...blocks.map(({ index }) => index.starts.length)));
  for (const block of blocks) {
    const { firsts, postings, gramCounts } = block.index;
    levels.fill(0);
    for (const { bucket, at, weight } of grams) {
      const faded = FADE * at;
      const place = places[Math.floor(at / PLACE)];
      for (let posting = firsts[bucket], end = firsts[bucket + 1]; posting < end; posting++) {
        const spelling = postings[posting];
        const before = levels[spelling];
        // The greater of `before` and `faded`, without a branch that the processor could not predict.
        const level = (before + faded + Math.abs(before - faded)) / 2 + weight;
        levels[spelling] = level;
        const merit = level - faded - PER_GRAM * gramCounts[spelling];
        if (merit > place.floor) place.add({ block, spelling, at, merit }, most);
      }
    }
  }
  // A spelling's merit rises and fades over several places, and only its peak is kept.
  return places.flatMap(({ hits }, at) => {
    const around = [...(places[at - 1]?.hits ?? []), ...(places[at + 1]?.hits ?? [])];
    return hits.filter((hit) => !around.some((other) => isSame(other, hit) && other.merit > hit.merit));
  });
}
