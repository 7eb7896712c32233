// Deferred NAM's steps in order: the light encoder, phrase attention, the context encoder and word-piece attention.

import { MAX_LIGHT_ROWS } from '../../networks/phrases.ts';
import { type PhraseList, spellingOf } from '../list.ts';
import { matchesIn } from '../lookup/matches.ts';
import type { Ranked, Retriever } from '../retrieval/retriever.ts';
import type { SketchedWindow } from '../retrieval/sketched-window.ts';
import { readingOf } from '../sounds/reading.ts';
import type { WordPieceAttention } from './word-piece-attention.ts';

/** How many phrases go on to the context encoder. */
const RETRIEVED = 32;
/** Phrase attention's margins were learnt on lists of about this length. */
const USUAL_LIST = 1000;

export interface DeferredNam {
  retriever: Retriever;
  attention: WordPieceAttention;
}

/** Even the light encoder is too slow for all of a long list, so it gets the phrases that sound most like the sketch. */
function candidatesOf(list: PhraseList, { text }: SketchedWindow): string[] {
  const all = () => list.blocks.flatMap((block) => Array.from(block.index.starts, (_, at) => spellingOf(block, at)));
  const alike = () => matchesIn([readingOf(text, [], list.pronouncer)], list).map(({ spelling }) => spelling);
  const count = list.blocks.reduce((sum, { index }) => sum + index.starts.length, 0);
  const spellings = (count <= MAX_LIGHT_ROWS ? all() : alike()).map((spelling) => spelling.text);
  // The networks know English letters only.
  return [...new Set(spellings)].filter((own) => /^[a-z' ]+$/.test(list.pronouncer.fold(own))).slice(0, MAX_LIGHT_ROWS);
}

/** The phrases that a window most probably holds, best first. */
export async function retrieve(retriever: Retriever, list: PhraseList, sketch: SketchedWindow): Promise<Ranked[]> {
  if (!/[a-z]/i.test(sketch.text)) return [];
  return (await retriever.rank(candidatesOf(list, sketch), sketch)).slice(0, RETRIEVED);
}

/** Mixes the phrases that beat NO_BIAS into the window's features, and tells if there were any. */
export async function attendToList(
  { retriever, attention }: DeferredNam,
  list: PhraseList,
  sketch: SketchedWindow,
): Promise<boolean> {
  const retrieved = await retrieve(retriever, list, sketch);
  const winners = retrieved.filter(({ margin }) => margin > Math.log(list.size / USUAL_LIST)).length;
  if (winners === 0) return false;
  // The phrases that lost to NO_BIAS can draw attention, but add nothing.
  await attention.encodeContext(
    retrieved.map(({ spelling }) => spelling),
    winners,
  );
  await attention.addContext(sketch);
  return true;
}
