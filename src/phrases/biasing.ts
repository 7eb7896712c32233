import type { Model } from '../model/model.ts';
import type { Tokenizer } from '../model/tokenizer.ts';
import { type Bias, startBias } from './boost/trie-bias.ts';
import { attendToList, type DeferredNam } from './context/deferred-nam.ts';
import { crowdingOf } from './entries.ts';
import type { PhraseList } from './list.ts';
import type { SketchedWindow } from './retrieval/sketched-window.ts';

/** A job's list, and what it is applied with. */
export interface Biasing {
  list: PhraseList;
  /** If it could not be fetched, the trie works alone, on each step's likeliest tokens. */
  tokenizer?: Tokenizer;
  /** With `phraseAttention`. */
  networks?: DeferredNam;
}

/** What a list does to one encoded window, before its search. */
export interface WindowBias {
  bias?: Bias;
  /** Whether the window's features have changed, so that the decoder's earlier scores no longer apply. */
  changedFeatures: boolean;
}

/** For the window that `model` holds. */
export async function biasFor(
  { list, tokenizer, networks }: Biasing,
  { vocabulary, tokens }: Pick<Model, 'vocabulary' | 'tokens'>,
  language: string,
  sketch?: SketchedWindow,
): Promise<WindowBias> {
  const changedFeatures = !!networks && !!sketch && (await attendToList(networks, list, sketch));
  if (list.steering === 0) return { changedFeatures };
  const rare = tokenizer && list.rarePaths(tokenizer.encode);
  const lists = { index: list.index, crowding: crowdingOf(list.steering), rare, language };
  return { bias: startBias(lists, vocabulary, tokens.endOfText), changedFeatures };
}
