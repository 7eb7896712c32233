// How unlike two runs of sounds are: an edit distance in which sounds that are often confused cost little.

const VOWELS = 'aeiou';
/** Consonants that differ only in voicing, or by as little. */
const FAMILIES = ['pb', 'td', 'kg', 'fvw', 'szSj', 'nm', 'l', 'r'];
const NEIGHBOURS = 'wu wo ji jg jd bv pf tf tS kS tk tp dg db lr ln lw lo ra re hk hg hf hw ts dz'.split(' ');
const COST = { vowel: 0.4, family: 0.4, neighbour: 0.7, other: 1, vowelForConsonant: 1.2, digit: 1.5 };
const GAP = { vowel: 0.5, h: 0.4, r: 0.7, repeat: 0.2, other: 0.9 };

const ASCII = Array.from({ length: 128 }, (_, code) => String.fromCharCode(code));
const familyOf = (sound: string): string | undefined => FAMILIES.find((family) => family.includes(sound));

function substitutionOf(a: string, b: string): number {
  if (a === b) return 0;
  if (/\d/.test(a + b)) return COST.digit;
  if (VOWELS.includes(a) && VOWELS.includes(b)) return COST.vowel;
  if (familyOf(a)?.includes(b)) return COST.family;
  if (NEIGHBOURS.includes(a + b) || NEIGHBOURS.includes(b + a)) return COST.neighbour;
  return VOWELS.includes(a) === VOWELS.includes(b) ? COST.other : COST.vowelForConsonant;
}

let substitutions: Float32Array | undefined;
const GAPS = Float32Array.from(ASCII, (sound) => {
  if (sound === 'h' || sound === 'r') return GAP[sound];
  return VOWELS.includes(sound) ? GAP.vowel : /\d/.test(sound) ? COST.digit : GAP.other;
});
const CONSONANTS = Uint8Array.from(ASCII, (sound) =>
  /[aeiouh]/.test(sound) ? 0 : (familyOf(sound) ?? sound).charCodeAt(0),
);

/** The first sound of a sound's family, or 0 for a vowel or h. */
export const consonantOf = (sound: number): number => (sound < 128 ? CONSONANTS[sound] : sound);

function gapAt(sounds: readonly number[], at: number): number {
  const sound = sounds[at];
  if (sound >= 128) return GAP.other;
  return at > 0 && sound === sounds[at - 1] && GAPS[sound] < COST.digit ? GAP.repeat : GAPS[sound];
}

/** Sounds among which a phrase is sought. A stretch may start and end only where its cost is finite. */
export interface Heard {
  sounds: readonly number[];
  /** For each sound, what it costs for a stretch to start with it, and to end with it. */
  opening: readonly number[];
  closing: readonly number[];
}

/** The sounds from `first` to `last` of what was heard, and their distance from a phrase. */
export interface Stretch {
  first: number;
  last: number;
  cost: number;
}

const costs: number[] = [];
const firsts: number[] = [];
const gaps: number[] = [];

/** The stretch within the sounds from `from` up to `to` that is nearest to `phrase`. Its cost is infinite if there is none. */
export function nearestStretch(phrase: readonly number[], heard: Heard, from: number, to: number): Stretch {
  substitutions ??= Float32Array.from(ASCII.flatMap((a) => ASCII.map((b) => substitutionOf(a, b))));
  const { length } = phrase;
  for (let row = 0; row <= length; row++) costs[row] = Infinity;
  for (let row = 0; row < length; row++) gaps[row] = gapAt(phrase, row);
  const best = { first: from, last: from, cost: Infinity };
  for (let at = from; at < to; at++) {
    for (let row = 0, cost = heard.opening[at]; row <= length && cost < Infinity; cost += gaps[row++]) {
      if (cost > costs[row]) continue;
      costs[row] = cost;
      firsts[row] = at;
    }
    const sound = heard.sounds[at];
    const gap = gapAt(heard.sounds, at);
    let diagonal = costs[0];
    let diagonalFirst = firsts[0];
    costs[0] += gap;
    for (let row = 1; row <= length; row++) {
      const own = phrase[row - 1];
      let cost = diagonal + ((own | sound) < 128 ? substitutions[128 * own + sound] : own === sound ? 0 : COST.other);
      let first = diagonalFirst;
      diagonal = costs[row];
      diagonalFirst = firsts[row];
      if (diagonal + gap < cost) {
        cost = diagonal + gap;
        first = diagonalFirst;
      }
      if (costs[row - 1] + gaps[row - 1] < cost) {
        cost = costs[row - 1] + gaps[row - 1];
        first = firsts[row - 1];
      }
      costs[row] = cost;
      firsts[row] = first;
    }
    if (costs[length] + heard.closing[at] < best.cost) {
      best.cost = costs[length] + heard.closing[at];
      best.first = firsts[length];
      best.last = at;
    }
  }
  return best;
}

/** The distance between two whole runs of sounds. */
export function soundDistance(a: readonly number[], b: readonly number[]): number {
  if (b.length === 0) return a.reduce((sum, _, at) => sum + gapAt(a, at), 0);
  const only = (index: number): number[] => b.map((_, at) => (at === index ? 0 : Infinity));
  return nearestStretch(a, { sounds: b, opening: only(0), closing: only(b.length - 1) }, 0, b.length).cost;
}
