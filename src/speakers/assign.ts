import { dot } from '../algorithms/dot.ts';
import { agglomerate, type Cluster, joined, normOf, wardCloseness } from './clusters.ts';
import { BREAK, type WordVoices } from './types.ts';
import { SAME_VOICE, VOICE_LINKAGE, type Voice } from './voices.ts';

const WARD = { closeness: wardCloseness, join: joined };
/** Pieces are clustered this many at a time, together with as many clusters of the earlier ones. Time is thus linear. */
const BATCH = 64;
/** The clusters that the search starts from, and so the most speakers that it finds. */
const FIRST_CLUSTERS = { most: 24, piecesEach: 3 };
const ROUNDS = 3;
/** In seconds. A piece ends at a comma or a pause once it is `atBreak` long, and anywhere once it is `longest`. */
const PIECE = { atBreak: 1.2, pause: 0.2, longest: 2.5 };
/** A piece of this many seconds gets half its weight. Otherwise many grunts and lone "okay"s could form a speaker. */
const GRUNT = 0.5;
/**
 * The cost of a change of speaker after each kind of `BREAK`, in seconds of speech that clearly fits the new speaker. A
 * pause lowers it towards the last of these.
 */
const CHANGE_COSTS = [0.45, 0.2, 0.02];
const CHANGE_PAUSE = 0.6;

/**
 * Groups words into pieces that are long enough to identify a voice, and short enough to be one person's. With a
 * `path`, a piece also ends where the cluster changes.
 */
function piecesOf(words: WordVoices, path?: Uint8Array): Voice[] {
  const { width, directions, scales, seconds, pauses, breaks } = words;
  const pieces: Voice[] = [];
  for (let first = 0, end = 0; first < scales.length; first = end) {
    const sum = new Float32Array(width);
    let length = 0;
    const endsBefore = (word: number): boolean =>
      word === scales.length ||
      breaks[word] === BREAK.segment ||
      path?.[word] !== path?.[first] ||
      length >= (breaks[word] === BREAK.clause || pauses[word] > PIECE.pause ? PIECE.atBreak : PIECE.longest);
    do {
      for (let at = 0; at < width; at++) sum[at] += scales[end] * directions[end * width + at];
      length += seconds[end++];
    } while (!endsBefore(end));
    const weight = length ** 2 / (length + GRUNT);
    const scale = weight / normOf(sum);
    if (length > 0) pieces.push({ places: [first], weight, sum: sum.map((value) => value * scale) });
  }
  return pieces;
}

/** Clusters the pieces into more clusters than there are speakers. */
function firstClusters(pieces: readonly Cluster[], count = 1): Cluster[] {
  let clusters: Cluster[] = [];
  for (let at = 0; at < pieces.length; at += BATCH) {
    clusters = agglomerate([...clusters, ...pieces.slice(at, at + BATCH)], WARD, BATCH);
  }
  const wanted = Math.min(FIRST_CLUSTERS.most, Math.ceil(pieces.length / FIRST_CLUSTERS.piecesEach));
  return agglomerate(clusters, WARD, Math.max(2 * count, wanted));
}

/** The mean norm of the summed vectors for one second of speech, which turns scores into seconds. */
function evidenceRate({ width, directions, scales, seconds }: WordVoices): number {
  const lengths = scales.map((scale, word) => scale * normOf(directions.subarray(word * width, (word + 1) * width)));
  const total = (values: Float32Array): number => values.reduce((sum, value) => sum + value, 0);
  return total(lengths) / total(seconds);
}

function changeCost({ breaks, pauses }: WordVoices, word: number): number {
  const least = CHANGE_COSTS[BREAK.segment];
  return least + (CHANGE_COSTS[breaks[word]] - least) * Math.exp(-pauses[word] / CHANGE_PAUSE);
}

/** The likeliest cluster for each word, by Viterbi's algorithm. */
function bestPath(words: WordVoices, clusters: readonly Cluster[], rate: number): Uint8Array {
  const { width, directions, scales } = words;
  const centres = clusters.map(({ sum }) => {
    const norm = normOf(sum);
    return sum.map((value) => value / norm / rate);
  });
  const cameFrom = new Uint8Array(scales.length * centres.length);
  const scores = centres.map(() => 0);
  const leader = (): number => scores.indexOf(Math.max(...scores));
  for (let word = 0; word < scales.length; word++) {
    const best = leader();
    const changed = scores[best] - changeCost(words, word);
    for (let at = 0; at < centres.length; at++) {
      cameFrom[word * centres.length + at] = changed > scores[at] ? best : at;
      scores[at] = Math.max(changed, scores[at]) + scales[word] * dot(centres[at], directions, word * width);
    }
  }
  const path = new Uint8Array(scales.length);
  for (let word = path.length - 1, at = leader(); word >= 0; word--) {
    path[word] = at;
    at = cameFrom[word * centres.length + at];
  }
  return path;
}

function voicesOn(words: WordVoices, path: Uint8Array): Voice[] {
  const pieces = piecesOf(words, path);
  const pathOf = ({ places }: Voice): number => path[places[0]];
  return [...new Set(pieces.map(pathOf))].map((at) =>
    VOICE_LINKAGE.join(pieces.filter((piece) => pathOf(piece) === at)),
  );
}

/** Each word's speaker, counted from 1 in order of first appearance. Without a `count`, it finds how many there are. */
export function assignSpeakers(words: WordVoices, count?: number): Uint8Array {
  const pieces = piecesOf(words);
  if (pieces.length === 0) return new Uint8Array(words.scales.length).fill(1);
  const rate = evidenceRate(words);
  let path = bestPath(words, firstClusters(pieces, count), rate);
  for (let round = 0; round < ROUNDS; round++) {
    // The first clusters may mix speakers, so they are merged down to `count` only from the second round.
    const least = count && round > 0 ? -Infinity : SAME_VOICE;
    path = bestPath(words, agglomerate(voicesOn(words, path), VOICE_LINKAGE, count ?? 1, least), rate);
  }
  const order = [...new Set(path)];
  return path.map((at) => order.indexOf(at) + 1);
}
