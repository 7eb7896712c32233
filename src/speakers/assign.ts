// Finds who says each word. docs/speakers.md says what the constants were tuned on.
import { dot } from '../algorithms/dot.ts';
import { agglomerate, type Cluster, joined, normOf, separation } from './clusters.ts';
import { piecesOf, withoutGrunts } from './pieces.ts';
import { BREAK, type WordVoices } from './types.ts';
import { whitened } from './whitening.ts';

/** Pieces are clustered this many at a time, together with as many clusters of the earlier ones. Time is thus linear. */
const BATCH = 64;
/** The clusters that the search starts from, and so the most speakers that it finds. */
const FIRST_CLUSTERS = { most: 24, piecesEach: 3 };
/** The share of the clusters that may be merged away before the words are assigned again. */
const MERGED_SHARE = 1 / 8;
/** The `distance` under which two clusters are one person. Many recordings have one speaker, so a second needs more. */
const SAME_VOICE = { amongOthers: 0.082, alone: 0.118 };
/** A small cluster beside a large one is often a laugh or another tone, so their distance counts as up to so much less. */
const IMBALANCE = 1.8;
/**
 * The cost of a change of speaker after each kind of `BREAK`, in seconds of speech that clearly fits the new speaker. A
 * pause lowers it towards the last of these.
 */
const CHANGE_COSTS = [0.3, 0.12, 0.01];
const CHANGE_PAUSE = 0.6;

function distance(a: Cluster, b: Cluster): number {
  const balance = Math.min(a.weight, b.weight) / Math.max(a.weight, b.weight);
  return separation(a, b) / IMBALANCE ** ((1 - balance) ** 2);
}

/** Clusters the pieces into more clusters than there are speakers. */
function firstClusters(pieces: readonly Cluster[], count = 1): Cluster[] {
  let clusters: Cluster[] = [];
  for (let at = 0; at < pieces.length; at += BATCH) {
    clusters = agglomerate([...clusters, ...pieces.slice(at, at + BATCH)], separation, BATCH);
  }
  const wanted = Math.min(FIRST_CLUSTERS.most, Math.ceil(pieces.length / FIRST_CLUSTERS.piecesEach));
  return agglomerate(clusters, separation, Math.max(2 * count, wanted));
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

function clustersOn(words: WordVoices, path: Uint8Array): Cluster[] {
  const pieces = withoutGrunts(piecesOf(words, path));
  const used = new Set(pieces.map(({ first }) => path[first]));
  return [...used].map((at) => joined(pieces.filter(({ first }) => path[first] === at)));
}

/** Each word's speaker, counted from 1 in order of first appearance. Without a `count`, it finds how many there are. */
export function assignSpeakers(heard: WordVoices, count?: number): Uint8Array {
  const words = whitened(heard);
  const pieces = withoutGrunts(piecesOf(words));
  if (pieces.length === 0) return new Uint8Array(words.scales.length).fill(1);
  const rate = evidenceRate(words);
  for (let centres = firstClusters(pieces, count); ; ) {
    const path = bestPath(words, centres, rate);
    const clusters = clustersOn(words, path);
    const fewest = Math.max(count ?? 1, Math.floor(clusters.length * (1 - MERGED_SHARE)));
    const most = count ? Infinity : clusters.length > 2 ? SAME_VOICE.amongOthers : SAME_VOICE.alone;
    centres = agglomerate(clusters, distance, fewest, most);
    const order = [...new Set(path)];
    if (centres.length === order.length) return path.map((at) => order.indexOf(at) + 1);
  }
}
