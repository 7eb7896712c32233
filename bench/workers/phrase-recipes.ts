import type { Model } from '../../src/model/model.ts';
import type { Tokenizer } from '../../src/model/tokenizer.ts';
import { Biasing } from '../../src/phrases/biasing.ts';
import { PhraseIndex } from '../../src/phrases/boost/phrase-index.ts';
import { blindBonus } from '../../src/phrases/entries.ts';
import { isSpottable, type PhraseList } from '../../src/phrases/lists.ts';
import { RETRIEVED, type Retrieved } from '../../src/phrases/retrieval/rerank.ts';
import type { Retriever } from '../../src/phrases/retrieval/retriever.ts';
import type { SketchedWindow } from '../../src/phrases/retrieval/sketched-window.ts';

/** Which parts of biasing are used. Each is unless it is set to false. */
export interface Recipe {
  /** Whether the shortlist is re-ranked by CTC keyword score. Without that, a bonus is tied to no place. */
  rerank?: boolean;
  /** Whether retrieved phrases get a bonus in the search. */
  trie?: boolean;
  /** Whether the phrases that were not retrieved keep their bonus too. Those that no sketch could hold always do. */
  wholeList?: boolean;
}

/** Biasing with some of its parts left out, to measure what each adds. */
export function biasingBy(
  { rerank = true, trie = true, wholeList = true }: Recipe,
  model: Model,
  list: PhraseList,
  networks: ConstructorParameters<typeof Biasing>[2],
): Biasing {
  class Ablated extends Biasing {
    override async retrieve(retriever: Retriever, sketch: SketchedWindow): Promise<Retrieved[]> {
      if (rerank) return super.retrieve(retriever, sketch);
      return (await retriever.shortlist(list.table, sketch))
        .slice(0, RETRIEVED)
        .map((found) => ({ ...found, spots: [] }));
    }

    protected override biasFor(retrieved: Retrieved[], sketch: SketchedWindow, tokenizer: Tokenizer) {
      if (!trie) return undefined;
      const rest = wholeList
        ? undefined
        : list.reweighed((entry) => (isSpottable(entry) ? 0 : blindBonus(entry, list.size)));
      return super.biasFor(retrieved, sketch, tokenizer, rest);
    }

    protected override placed(found: Retrieved, sketch: SketchedWindow, tokenizer: Tokenizer) {
      if (rerank) return super.placed(found, sketch, tokenizer);
      return [{ index: new PhraseIndex([found.entry], (entry) => blindBonus(entry, list.size)) }];
    }
  }
  return new Ablated(model, list, networks);
}
