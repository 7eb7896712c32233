// Follows heard text through a script, by a beam search over alignments. Each heard unit takes the same time, however
// long the script is.
import { countBelow } from '../algorithms/count-below.ts';
import { MATCH } from './thresholds.ts';
import { likeness, type Unit, weightOf } from './units.ts';

/** A heard unit and the script's unit that it is, each by its number. */
export interface Match {
  heard: number;
  written: number;
  before?: Match;
}

/** One way to align all that was heard. */
export interface Path {
  /** The script's unit that it expects. */
  next: number;
  score: number;
  /** Set where the last heard unit matched nothing. Such a path has paid for its gap, and waits at no further cost. */
  isParked: boolean;
  last?: Match;
}

/** The search after some heard units. It is never changed, so a guess can go on from it. */
export interface Track {
  heard: number;
  /** Best first. */
  paths: readonly Path[];
  /** The latest units, each with a parked copy of the best path before it. */
  recent: readonly (Unit & { before: Path })[];
}

export const NOTHING_HEARD: Track = { heard: 0, paths: [{ next: 0, score: 0, isParked: true }], recent: [] };

/** The shortest run of units before `end` that is distinctive enough to look up in the script, if there is one. */
function seedBefore<Own extends Unit>(units: readonly Own[], end: number): Own[] {
  for (let first = end - 1, weight = 0; first >= 0; first--) {
    weight += units[first].weight;
    if (weight >= MATCH.seed) return units.slice(first, end);
  }
  return [];
}

const keyOf = (seed: readonly Unit[]): string => seed.map(({ key }) => key).join(' ');

export class Tracker {
  readonly #script: readonly Unit[];
  /** Where each seed starts in the script, in order. */
  readonly #seeds = new Map<string, number[]>();

  constructor(script: readonly Unit[]) {
    this.#script = script;
    for (let end = 1; end <= script.length; end++) {
      const seed = seedBefore(script, end);
      const key = keyOf(seed);
      const starts = this.#seeds.get(key) ?? [];
      starts.push(end - seed.length);
      if (seed.length > 0) this.#seeds.set(key, starts);
    }
  }

  follow(track: Track, units: readonly Unit[]): Track {
    return units.reduce((before, unit) => this.#step(before, unit), track);
  }

  #step({ heard, paths, recent: earlier }: Track, unit: Unit): Track {
    const recent = [...earlier.slice(1 - MATCH.seed), { ...unit, before: this.#parked(paths[0]) }];
    const all = [
      ...paths.map((path) => this.#parked(path)),
      ...paths.flatMap((path) => this.#matches(path, unit, heard)),
      ...this.#jumps(seedBefore(recent, recent.length), heard + 1),
    ].sort((a, b) => b.score - a.score);
    // Parked paths never lose score, and would crowd out those that have only just jumped.
    const [open, parked] = [new Map<number, Path>(), new Map<number, Path>()];
    const kept = all.filter((path) => {
      const [own, most] = path.isParked ? [parked, MATCH.paths.parked] : [open, MATCH.paths.open];
      const isKept = own.size < most && !own.has(path.next) && path.score > all[0].score - MATCH.beam;
      if (isKept) own.set(path.next, path);
      return isKept;
    });
    return { heard: heard + 1, paths: kept, recent };
  }

  #parked(path: Path): Path {
    const cost = path.next < this.#script.length ? MATCH.gap : 0;
    return path.isParked ? path : { ...path, score: path.score - cost, isParked: true };
  }

  /** The ways in which a path may go on with the unit, at its own place or a little later. */
  #matches({ next, score, isParked, last }: Path, unit: Unit, heard: number): Path[] {
    const found: Path[] = [];
    const end = Math.min(this.#script.length, next + MATCH.mostAsides);
    for (let written = next, skipped = 0; written < end && skipped <= MATCH.reach; written++) {
      const { key, weight, isAside } = this.#script[written];
      const share = likeness(unit.key, key);
      if (share > 0) {
        const cost = (skipped > 0 && !isParked ? MATCH.gap : 0) + MATCH.skipped * skipped;
        // If an aside and a spoken word both match, prefer the spoken word.
        const gain = share ** 2 * weight * (isAside ? 0.9 : 1);
        found.push({
          next: written + 1,
          score: score + gain - cost,
          isParked: false,
          last: { heard, written, before: last },
        });
      }
      if (!isAside) skipped += weight;
    }
    return found;
  }

  /** Paths to the nearest places where the script has these very units, which end before the heard unit `end`. */
  #jumps(seed: Track['recent'], end: number): Path[] {
    const starts = this.#seeds.get(keyOf(seed));
    if (!starts) return [];
    const { before } = seed[0];
    const ahead = countBelow(starts, before.next);
    return starts.slice(Math.max(0, ahead - 1), ahead + MATCH.seedsAhead).map((start) => {
      const distance = start - before.next;
      const cost = MATCH.jump * Math.log2(1 + Math.abs(distance)) + (distance < 0 ? MATCH.backwards : 0);
      let { last } = before;
      for (const at of seed.keys()) last = { heard: end - seed.length + at, written: start + at, before: last };
      return { next: start + seed.length, score: before.score + weightOf(seed) - cost, isParked: false, last };
    });
  }
}

/** A match and all before it, in the order in which they were heard. */
export function matchesUpTo(last: Match | undefined): Match[] {
  const matches: Match[] = [];
  for (let match = last; match; match = match.before) matches.push(match);
  return matches.reverse();
}

/** The most matches that are in the script's order too. Of a passage that was spoken twice, they are the second take's. */
export function inScriptOrder(matches: readonly Match[]): Match[] {
  const [places, tails]: [number[], Match[]] = [[], []];
  for (const match of matches) {
    const length = countBelow(places, match.written);
    places[length] = match.written;
    tails[length] = { ...match, before: tails[length - 1] };
  }
  return matchesUpTo(tails.at(-1));
}
