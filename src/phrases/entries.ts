import { type Fold, fold, spokenForms } from './fold.ts';
import { unpackPhrase } from './packed.ts';

/** One way to say a listed phrase. */
export interface Entry {
  /** The text to match, as `fold` gives it. */
  readonly key: string;
  /** The user's spelling of the phrase. */
  readonly phrase: string;
  /** The user's spelling of this way to say it. */
  readonly spelling: string;
  readonly boost: number;
  /** Scales the bonus, from 0 to 1. It is lower for a short phrase, which often matches by chance. */
  readonly fit: number;
}

/** In nats. A greater bonus starts to put phrases where nothing like them was said. */
export const GREATEST_BONUS = 9;

/** The length of an English word that would match by chance as rarely as `key`. Two Chinese characters count as five. */
const lettersIn = (key: string): number =>
  /^[ -~]*$/.test(key) ? key.length : 2 * key.length + (key.match(/\p{sc=Han}/gu)?.length ?? 0) / 2;

/** The entries of one line that `packPhrases` wrote. */
export function entriesOf(line: string, folded: Fold = fold): Entry[] {
  const { phrase, boost, soundsLike } = unpackPhrase(line);
  if (phrase === '' || boost === 0) return [];
  return [phrase, ...soundsLike].flatMap((spelling) =>
    spokenForms(spelling, folded).map((key) => {
      const fit = Math.min(1, lettersIn(key) / 5);
      return { key, phrase, spelling, boost, fit };
    }),
  );
}

/** Applies the user's `boost` to `plain`, which is the bonus at the default boost. */
export function boosted(plain: number, boost: number): number {
  return Math.max(0, boost < 1 ? plain * boost : plain + oddsOfBoost(boost));
}

/** What the user's `boost` adds to the log-odds that a phrase was said. */
export const oddsOfBoost = (boost: number): number => (boost < 1 ? 4 : 1.7) * Math.log(boost);

/** An entry's bonus when nothing is known of the audio. Each phrase of a long list is less likely to be spoken. */
export function blindBonus({ boost, fit }: Entry, listSize: number): number {
  return Math.min(GREATEST_BONUS, boosted(fit * Math.min(6, 12.2 - 1.45 * Math.log10(listSize)), boost));
}

/** How likely so many phrases are to include some that sound like everyday words: 0 up to 300, and 1 from 3,000. */
export const crowdingOf = (count: number): number => Math.max(0, Math.min(1, Math.log10(count) - 2.5));
