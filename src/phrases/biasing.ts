import type { Model } from '../model/model.ts';
import type { Tokenizer } from '../model/tokenizer.ts';
import { PhraseIndex } from './boost/phrase-index.ts';
import { type Bias, type Lists, type PlacedPhrase, RARE, rarityOf, startBias } from './boost/trie-bias.ts';
import type { WordPieceAttention } from './context/word-piece-attention.ts';
import { boosted, crowdingOf } from './entries.ts';
import type { PhraseList } from './lists.ts';
import type { PhraseNetworks } from './networks.ts';
import { type Retrieved, rerank } from './retrieval/rerank.ts';
import type { Retriever } from './retrieval/retriever.ts';
import type { SketchedWindow } from './retrieval/sketched-window.ts';

/** A bonus at a spot may exceed `GREATEST_BONUS`, because the sketch has something like the phrase there. */
const GREATEST_SPOT_BONUS = 11;

/**
 * The bonus at a spot, as fitted on held-out speakers. It is greater for rare tokens, which Whisper underrates. It is
 * smaller if the phrase's CTC `score` is poor, if the sketch is sure of its own words, or if the list has over 20,000
 * phrases.
 */
function spotBonus(rarity: number, score: number, certainty: number, listSize: number): number {
  const crowding = Math.max(0, Math.log10(listSize / 20_000));
  return 5 + 3.3 * Math.min(4, rarity) + 0.2 * score - 4 * certainty - 5.5 * crowding;
}

/**
 * How many phrases to re-rank, which is most of retrieval's time. A shorter list needs fewer, as spoken phrases rank
 * higher.
 */
const rerankedOf = (listSize: number): number => Math.max(512, listSize / 40);

/** With `attention`, retrieved phrases are mixed into the features too. */
type Networks = PhraseNetworks & { attention?: WordPieceAttention };

/** What biasing does to one encoded window. */
export interface WindowBias {
  bias?: Bias;
  /** Whether the window's features have changed, so that the decoder's earlier scores no longer apply. */
  changedFeatures: boolean;
}

/** Works out how a phrase list biases the decoding of each window. */
export class Biasing {
  readonly #model: Model;
  readonly #list: PhraseList;
  readonly #networks: Networks | undefined;
  /** The encoding of the list's phrases, which all the windows of a batch wait for. */
  #encoded?: Promise<void>;

  constructor(model: Model, list: PhraseList, networks?: Networks) {
    this.#model = model;
    this.#list = list;
    this.#networks = networks;
  }

  /** The bias for the model's current window. Without a sketch or the phrase networks, it is the trie alone. */
  async forWindow(
    sketch: SketchedWindow | undefined,
    checkpoint: () => Promise<void>,
    language?: string,
  ): Promise<WindowBias> {
    const [networks, list] = [this.#networks, this.#list];
    if (!networks || !sketch) {
      // If the tokenizer cannot be fetched, the trie still works on each step's likeliest tokens.
      const rare = await list.rarePaths(() => this.#model.vocabulary.encoder()).catch(() => undefined);
      return { bias: this.#start({ index: list.index, spotted: [], rare, language }), changedFeatures: false };
    }
    const { retriever, tokenizer, attention } = networks;
    this.#encoded ??= retriever.encode(list.table, checkpoint);
    await this.#encoded;
    const retrieved = await this.retrieve(retriever, sketch);
    const changedFeatures = attention !== undefined && (await this.#attend(attention, retrieved, sketch));
    return { bias: this.biasFor(retrieved, sketch, tokenizer), changedFeatures };
  }

  /** Retrieved phrases get a bonus at each of their spots. The phrases in `rest` get one wherever they occur. */
  protected biasFor(
    retrieved: Retrieved[],
    sketch: SketchedWindow,
    tokenizer: Tokenizer,
    rest = this.#list.indexBesideSpots,
  ): Bias | undefined {
    return this.#start({ index: rest, spotted: retrieved.flatMap((found) => this.placed(found, sketch, tokenizer)) });
  }

  /** The phrases that the window most probably holds, best first. */
  async retrieve(retriever: Retriever, sketch: SketchedWindow): Promise<Retrieved[]> {
    const shortlist = await retriever.shortlist(this.#list.table, sketch);
    return rerank(shortlist.slice(0, rerankedOf(this.#list.size)), sketch);
  }

  /** Mixes the phrases that beat NO_BIAS into the features, if there are any. The others only compete for attention. */
  async #attend(attention: WordPieceAttention, retrieved: Retrieved[], sketch: SketchedWindow): Promise<boolean> {
    const spellingsOf = (found: Retrieved[]): Set<string> => new Set(found.map(({ entry }) => entry.spelling));
    // The margins were learnt on lists of about a thousand.
    const winners = retrieved.filter(({ margin }) => margin > Math.log(this.#list.size / 1000));
    if (winners.length === 0) return false;
    await attention.encodeContext([...spellingsOf([...winners, ...retrieved])], spellingsOf(winners).size);
    await attention.addContext(sketch);
    return true;
  }

  protected placed({ entry, spots }: Retrieved, sketch: SketchedWindow, tokenizer: Tokenizer): PlacedPhrase[] {
    const { size } = this.#list;
    const ofTokens = tokenizer.encode(` ${entry.spelling}`).reduce((sum, token) => sum + rarityOf(token), 0);
    // As in the trie, a phrase that the user has boosted loses nothing for being common.
    const rarity = entry.boost > 1 ? Math.max(RARE, ofTokens) : ofTokens;
    return spots.flatMap(({ end, score }) => {
      const certainty = sketch.certaintyOver(end - 1.1 * entry.key.length, end);
      const plain = entry.fit * spotBonus(rarity, score, certainty, size);
      const bonus = Math.min(GREATEST_SPOT_BONUS, boosted(plain, entry.boost));
      const at = sketch.charactersBefore(end) - entry.key.length;
      return bonus > 0 ? [{ index: new PhraseIndex([entry], () => bonus), at }] : [];
    });
  }

  #start(lists: Omit<Lists, 'crowding'>): Bias {
    const { vocabulary, tokens } = this.#model;
    return startBias({ ...lists, crowding: crowdingOf(this.#list.size) }, vocabulary, tokens.endOfText);
  }
}
