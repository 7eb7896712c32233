// Decodes a window along a passage of the user's script.
import { MAX_SCORED_ROWS } from '../../ops/ops.ts';
import { fold } from '../../phrases/fold.ts';
import { GUIDE } from '../../script/thresholds.ts';
import { NOTHING_HEARD, type Track } from '../../script/tracker.ts';
import { isFiller, unitsOf } from '../../script/units.ts';
import { hasUnspacedScript } from '../../transcript/join.ts';
import type { DraftBudget } from '../drafting/budget.ts';
import { isWide } from '../drafting/choose.ts';
import type { Draft, Drafter } from '../search/draft.ts';
import type { Choice, Prefix } from '../search/prefix.ts';
import type { PrefixTree } from '../search/prefix-tree.ts';
import { type Hypothesis, type SearchOptions, type Strategy, search } from '../search/search.ts';
import { greedy } from '../search/strategies.ts';
import type { WindowInput } from '../window/decoding-task.ts';
import type { Passage, Spelling } from './passage.ts';

/** Where a text stands in the passage. */
interface Place {
  /** The passage's token that is expected. */
  next: number;
  /** False where that is only a guess, since the text has strayed. */
  isFollowing: boolean;
  /** Whether the text's last token was the script's next one with letters. */
  wasDue: boolean;
  /** The regret that may be spent on the script's tokens. Agreement earns it, and straying loses it. */
  credit: number;
  /** How many tokens running have been the very ones that were expected. */
  agreed: number;
  /** The search through the passage, over the first `track.heard` units of what came before and of the text. */
  track: Track;
}

/**
 * Drafts from the passage, and scores its words. In a language that Whisper hears badly it also takes the script's token
 * in place of Whisper's own, while it has the credit for that. So speech that is not in the script is soon heard freely,
 * until it joins the script again.
 */
export class Guide implements Drafter, Strategy {
  readonly finalScore = greedy.finalScore;
  readonly #passage: Passage;
  readonly #budget: DraftBudget;
  readonly #before: readonly number[];
  readonly #insists: boolean;
  readonly #places = new Map<Prefix, Place>();

  constructor(passage: Passage, { depth, prompt }: WindowInput, language: string, budget: DraftBudget) {
    this.#passage = passage;
    this.#budget = budget;
    // A later part of a split window has the earlier parts as its context.
    this.#before = depth > 0 && prompt.context.length > 0 ? prompt.context : passage.heard;
    this.#insists = !GUIDE.heardWell.includes(language);
  }

  async search(tree: PrefixTree, start: Prefix, options: SearchOptions): Promise<Hypothesis> {
    const strategy = this.#insists ? this : options.strategy;
    return this.#rescored(await search(tree, start, { ...options, strategy, drafter: this }));
  }

  /** Where rows take time, a draft is the longer, the longer the script has been right. */
  draft(prefix: Prefix, tokens: readonly number[]): Draft {
    const [{ next, credit, isFollowing, agreed }, { least, most, perAgreed }] = [
      this.#placeOf(prefix, tokens),
      GUIDE.rows,
    ];
    if (credit === 0 || next === this.#passage.tokens.length)
      return { prefixes: [], queued: { passes: this.#budget.queued } };
    const narrow = isFollowing ? Math.min(most, least + Math.floor(perAgreed * agreed)) : 1;
    const rows = isWide(this.#budget) ? MAX_SCORED_ROWS - 1 : narrow;
    return { prefixes: prefix.chain(this.#passage.draft(next, rows, prefix.token)) };
  }

  follows({ prefix, tokens }: Hypothesis, rank: number): boolean {
    const token = prefix.choices?.[rank].token;
    return rank === 0 || token === this.#passage.tokens[this.#placeOf(prefix, tokens).next];
  }

  prune(candidates: Hypothesis[]): Hypothesis[] {
    const isInsistedOn = ({ prefix: { token, parent }, tokens, ending }: Hypothesis): boolean =>
      !ending && !!parent && this.#insisted(parent, this.#placeOf(parent, tokens.slice(0, -1)))?.token === token;
    return [candidates.find(isInsistedOn) ?? candidates[0]];
  }

  /**
   * The script's token and its regret, if that can be afforded. Whisper keeps its own punctuation and hesitations: they
   * stand for pauses and sounds, whose time would otherwise go to the next word of the script.
   */
  #insisted(
    { choices = [] }: Prefix,
    { next, credit, isFollowing }: Place,
  ): { token: number; regret: number } | undefined {
    const wanted = choices.find(({ token }) => token === this.#passage.tokens[next]);
    if (!wanted || !this.#insists) return undefined;
    const [best, own] = [this.#spellingOf(choices[0]), this.#spellingOf(wanted)];
    if (best.key === own.key || best.kind === 'mark' || own.kind === 'mark') return undefined;
    if (isFiller(best.key) && best.opensWord && own.opensWord) return undefined;
    // A number is the same in digits and in words, so each kind is compared with its own.
    const isNumber = isFollowing && best.kind !== 'end' && best.kind !== own.kind;
    const rival = choices.find((choice) => !isNumber || this.#spellingOf(choice).kind === own.kind) ?? wanted;
    const regret = rival.logProbability - wanted.logProbability;
    return regret <= Math.min(credit, best.kind === 'end' ? GUIDE.end : Infinity)
      ? { token: wanted.token, regret }
      : undefined;
  }

  /** A text with the probabilities of the script's tokens in it. Those of the tokens that it passed over go to the passage. */
  #rescored(hypothesis: Hypothesis): Hypothesis {
    const { tokens } = hypothesis;
    const path = hypothesis.prefix.path().slice(-tokens.length - 1);
    const logProbabilities = [...hypothesis.logProbabilities];
    let [{ total }, doubt] = [hypothesis, 1];
    for (const [at, token] of tokens.entries()) {
      const [before, after] = [at, at + 1].map((length) => this.#placeOf(path[length], tokens.slice(0, length)));
      const [{ choices = [] }, { kind, opensWord }] = [path[at], this.#passage.spellingOf(token)];
      const lately = this.#passage.model.vocabulary.text(tokens.slice(Math.max(0, at - 2), at + 1));
      if (opensWord || hasUnspacedScript(lately)) doubt = 1;
      if (after.wasDue && choices.length > 0) {
        // Once a word has been begun against Whisper's will, its other tokens are sure for no good reason.
        const probability = Math.min(doubt, this.#probabilityOf(token, choices));
        if (token !== choices[0].token) doubt = probability;
        // What the script says must not make the text seem unlikely, and set off retries.
        if (this.#insists) total -= logProbabilities[at];
        logProbabilities[at] = Math.log(probability);
      } else if (before.isFollowing && kind !== 'mark') {
        const index = this.#passage.spokenFrom(before.next);
        this.#passage.passOver(index, this.#probabilityOf(this.#passage.tokens[index], choices));
      }
    }
    return { ...hypothesis, total, logProbabilities };
  }

  /** A word is as sure as its letters are. Punctuation, and the other way to write a number, are no rivals of it. */
  #probabilityOf(token: number, choices: readonly Choice[]): number {
    const [own, best] = [this.#passage.spellingOf(token), this.#spellingOf(choices[0] ?? { token })];
    const massOf = (counts: (spelling: Spelling) => boolean): number =>
      choices.reduce(
        (sum, choice) => sum + (counts(this.#spellingOf(choice)) ? Math.exp(choice.logProbability) : 0),
        0,
      );
    const alike = massOf(({ key }) => key === own.key);
    const aside = massOf(({ kind }) => kind !== own.kind && kind !== 'end' && (kind === 'mark' || kind === best.kind));
    return alike && alike / Math.max(alike, 1 - aside);
  }

  #spellingOf({ token }: Pick<Choice, 'token'>): Spelling {
    return this.#passage.spellingOf(token);
  }

  /** `tokens` are the text up to `prefix`. */
  #placeOf(prefix: Prefix, tokens: readonly number[]): Place {
    let place = this.#places.get(prefix);
    if (place) return place;
    if (prefix.parent && tokens.length > 0) place = this.#after(prefix.parent, tokens);
    else {
      const located =
        this.#before.length > 0
          ? this.#located(NOTHING_HEARD, [])
          : { next: 0, isFollowing: true, track: NOTHING_HEARD };
      place = { ...located, wasDue: false, credit: GUIDE.mostCredit, agreed: GUIDE.rows.most };
    }
    this.#places.set(prefix, place);
    return place;
  }

  /** The place after the last of `tokens`, which follows `parent`. */
  #after(parent: Prefix, tokens: readonly number[]): Place {
    const [from, token] = [this.#placeOf(parent, tokens.slice(0, -1)), tokens[tokens.length - 1]];
    const { key, kind } = this.#passage.spellingOf(token);
    const ahead = this.#passage.spellingsFrom(from.next, GUIDE.lookAhead);
    const place = { ...from, wasDue: false, agreed: token === this.#passage.tokens[from.next] ? from.agreed + 1 : 0 };
    if (kind === 'mark') return { ...place, next: from.next + Number(ahead[0]?.kind === 'mark') };
    const found = ahead.findIndex((own) => own.key === key);
    const joined = { ...place, next: from.next + found + 1, isFollowing: true };
    if (found >= 0 && from.next + found === this.#passage.spokenFrom(from.next)) {
      const insisted = this.#insisted(parent, from);
      const credit = from.credit - (insisted?.token === token ? insisted.regret : 0) + GUIDE.earned;
      return { ...joined, wasDue: true, credit: Math.min(GUIDE.mostCredit, credit) };
    }
    if (isFiller(key)) return place;
    if (found >= 0) return joined;
    return { ...place, ...this.#located(from.track, tokens), credit: Math.max(0, from.credit - GUIDE.strayed) };
  }

  /** Finds a text's place by its words. It follows the passage if its last unit is there. */
  #located(earlier: Track, tokens: readonly number[]): Pick<Place, 'next' | 'isFollowing' | 'track'> {
    const { model, tracker, firstTokens } = this.#passage;
    const units = unitsOf(model.vocabulary.text([...this.#before, ...tokens]), fold);
    // The last unit may still grow.
    const track = tracker.follow(earlier, units.slice(earlier.heard, -1));
    const [{ next, isParked }] = tracker.follow(track, units.slice(track.heard)).paths;
    return { next: firstTokens[next], isFollowing: !isParked, track };
  }
}
