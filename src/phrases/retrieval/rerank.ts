import { boosted, type Entry } from '../entries.ts';
import type { Spot } from './keyword-scorer.ts';
import type { Candidate } from './retriever.ts';
import type { SketchedWindow } from './sketched-window.ts';

/** How many phrases go on to the context encoder and the trie. */
export const RETRIEVED = 32;
/** A place that scores this much under a phrase's best is not kept. */
const OTHER_PLACES = 8;

/** A retrieved phrase, with each place where it may have been said. */
export interface Retrieved extends Candidate {
  spots: Spot[];
}

/**
 * The log-odds that a phrase was said, apart from a term for the list's size, as fitted on held-out speakers. Length
 * counts in its favour, since a long phrase seldom fits by chance and loses more to errors in the sketch.
 */
const evidenceFor = ({ entry, margin }: Candidate, score: number): number => 0.4 * (score + margin) + entry.key.length;

const rankOf = (entry: Entry, evidence: number): number => evidence + boosted(10, entry.boost);

/** Re-ranks a shortlist by how well each phrase fits the CTC output, and keeps the best. */
export function rerank(shortlist: readonly Candidate[], { keywords }: SketchedWindow): Retrieved[] {
  return shortlist
    .map((found) => ({ found, rank: rankOf(found.entry, evidenceFor(found, keywords.bestScore(found.entry.key))) }))
    .sort((a, b) => b.rank - a.rank)
    .slice(0, RETRIEVED)
    .map(({ found }) => ({ ...found, spots: keywords.spots(found.entry.key, OTHER_PLACES) }));
}
