// Finds who says each word. docs/speakers.md says what the constants were tuned on.
import { dot } from '../algorithms/dot.ts';
import { agglomerate, type Cluster, joined, normOf, spreadOf } from './clusters.ts';
import { piecesOf, withoutGrunts } from './pieces.ts';
import { BREAK, type WordVoices } from './types.ts';

/** Pieces are clustered this many at a time, together with as many clusters of the earlier ones. Time is thus linear. */
const BATCH = 64;
/** The clusters that the search starts from, and so the most speakers that it finds. */
const FIRST_CLUSTERS = { most: 24, piecesEach: 3 };
/** The share of the clusters that may be merged away before the words are assigned again. */
const MERGED_SHARE = 1 / 8;
/**
 * Two clusters are one person if their `separation` is under this many times the spread within the clusters. Music, noise
 * and lively talk widen the spread, and they also move one person's clusters apart.
 */
const SAME_VOICE = 0.52;
/** If only two are left, and their mean turn lasts this many seconds, they may well be one speaker whose tone has changed. */
const MONOLOGUE = { turn: 10, sameVoice: 0.7 };
/** This is added to the spread, which is too small by chance when each cluster has few pieces. */
const LEAST_SPREAD = 0.15;
/**
 * The cost of a change of speaker after each kind of `BREAK`, in seconds of speech that clearly fits the new speaker. A
 * pause lowers it towards the last of these.
 */
const CHANGE_COSTS = [0.2, 0.1, 0.02];
const CHANGE_PAUSE = 0.6;

/** Clusters the pieces into more clusters than there are speakers. */
function firstClusters(pieces: readonly Cluster[], count = 1): Cluster[] {
  let clusters: Cluster[] = [];
  for (let at = 0; at < pieces.length; at += BATCH) {
    clusters = agglomerate([...clusters, ...pieces.slice(at, at + BATCH)], BATCH);
  }
  const wanted = Math.min(FIRST_CLUSTERS.most, Math.ceil(pieces.length / FIRST_CLUSTERS.piecesEach));
  return agglomerate(clusters, Math.max(2 * count, wanted));
}

function changeCost({ breaks, pauses }: WordVoices, word: number): number {
  const least = CHANGE_COSTS[BREAK.segment];
  return least + (CHANGE_COSTS[breaks[word]] - least) * Math.exp(-pauses[word] / CHANGE_PAUSE);
}

/** The likeliest cluster for each word, by Viterbi's algorithm. */
function bestPath(words: WordVoices, clusters: readonly Cluster[]): Uint8Array {
  const { width, directions, scales } = words;
  const centres = clusters.map(({ sum }) => {
    const norm = normOf(sum);
    return sum.map((value) => value / norm);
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

/** The `separation` under which two of the clusters on a path are one person. */
function sameVoiceLimit(clusters: readonly Cluster[], path: Uint8Array): number {
  const turns = path.filter((at, word) => at !== path[word - 1]).length;
  const isMonologue = clusters.length === 2 && joined(clusters).weight / turns > MONOLOGUE.turn;
  return (isMonologue ? MONOLOGUE.sameVoice : SAME_VOICE) * (LEAST_SPREAD + spreadOf(clusters));
}

/** Each word's speaker, counted from 1 in order of first appearance. Without a `count`, it finds how many there are. */
export function assignSpeakers(words: WordVoices, count?: number): Uint8Array {
  const pieces = withoutGrunts(piecesOf(words));
  if (pieces.length === 0) return new Uint8Array(words.scales.length).fill(1);
  for (let centres = firstClusters(pieces, count); ; ) {
    const path = bestPath(words, centres);
    const clusters = clustersOn(words, path);
    const fewest = Math.max(count ?? 1, Math.floor(clusters.length * (1 - MERGED_SHARE)));
    centres = agglomerate(clusters, fewest, count ? Infinity : sameVoiceLimit(clusters, path));
    const order = [...new Set(path)];
    if (centres.length === order.length) return path.map((at) => order.indexOf(at) + 1);
  }
}
