// Finds the stretches of a text that sound like listed phrases.

import { type PhraseList, type Spelling, spellingOf } from '../list.ts';
import { nearestStretch } from '../sounds/distance.ts';
import type { Range, Reading } from '../sounds/reading.ts';
import { fieldEnd } from './block.ts';
import { placesIn, shortlist } from './shortlist.ts';

/** The greatest distance of a match, in edits for each of the phrase's sounds. */
const FARTHEST = 0.42;
/** In edits: the cost of a reading that uses a runner-up, and the most that such a reading is expected to save. */
const RUNNER_UP = { cost: 0.3, gain: 2 };

/** How many spellings are compared at each place. Chance puts more of them ahead of the spoken one in a longer list. */
const shortlistedOf = (listSize: number): number => Math.round(24 + Math.sqrt(listSize) / 14);

/** Some words of a text, and a listed spelling that they sound like. */
export interface Match extends Range {
  spelling: Spelling;
  /** The number of the spelling's sounds, and their distance from the nearest reading of the words. */
  sounds: number;
  distance: number;
}

/** By how many edits a match is within its limit. A long phrase seldom comes so near by chance. */
const slackOf = ({ sounds, distance }: Pick<Match, 'sounds' | 'distance'>): number => FARTHEST * sounds - distance;

/** For each sound of `main`, the first sound of `reading` that is not before it. One more is for the end. */
function firstsIn(reading: Reading, main: Reading): number[] {
  const places = placesIn(main, reading);
  let own = 0;
  return Array.from({ length: main.sounds.length + 1 }, (_, at) => {
    while (places[own] < at) own++;
    return own;
  });
}

/** The first of `readings` is of the text as it stands. The best matches come first. */
export function matchesIn(readings: readonly Reading[], list: PhraseList): Match[] {
  const [main] = readings;
  const firsts = readings.map((reading) => firstsIn(reading, main));
  const matches = new Map<string, Match>();
  for (const { block, spelling, at } of shortlist(list.blocks, readings, shortlistedOf(list.size))) {
    const start = block.index.starts[spelling];
    const sounds = list.pronouncer.read(block.text, start, fieldEnd(block.text, start)).sounds.copy();
    // A hit is mostly near the phrase's end, unless that was misheard.
    const from = Math.max(0, Math.floor(at - 1.3 * sounds.length - 2));
    const to = Math.min(main.sounds.length, Math.ceil(at + 0.8 * sounds.length + 2));
    let best: Omit<Match, 'spelling'> | undefined;
    for (const [index, reading] of readings.entries()) {
      const { first, last, cost } = nearestStretch(sounds, reading, firsts[index][from], firsts[index][to]);
      const distance = cost + (index > 0 ? RUNNER_UP.cost : 0);
      if (distance < (best?.distance ?? Infinity)) {
        best = { from: reading.ranges[first].from, to: reading.ranges[last].to, sounds: sounds.length, distance };
      }
      if (slackOf({ sounds: sounds.length, distance }) < -RUNNER_UP.gain) break;
    }
    if (!best || slackOf(best) <= 0) continue;
    const own = spellingOf(block, spelling);
    matches.set(`${best.from} ${best.to} ${own.text}`, { ...best, spelling: own });
  }
  return [...matches.values()].sort((a, b) => slackOf(b) - slackOf(a));
}
