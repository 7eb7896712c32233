// Turns matches into the tokens that would write their phrases.

import { capitalized, lowerCase } from '../../languages/case.ts';
import { hasUnspacedScript } from '../../transcript/join.ts';
import { oddsOfBoost } from '../entries.ts';
import type { Fold } from '../fold.ts';
import type { PhraseList } from '../list.ts';
import { type Match, matchesIn } from '../lookup/matches.ts';
import { unabridged } from '../sounds/english.ts';
import { overlaps, type Range, type Swap, wordsIn } from '../sounds/reading.ts';
import type { DecodedTokens } from './decoded.ts';

/** The limits on the matches that become proposals. Among 400,000 names, they keep 86% of those that were misheard. */
const PROMISING = { least: -6.5, perToken: 1, besides: 6 };
/** A token that the decoder did not rank is taken to be this many nats less likely than the last that it did. */
const UNRANKED = 2;
/** What a token that has not been scored is taken to cost, in nats. */
const UNSCORED = 1.5;

/** What a match would change in the text. */
export interface Change extends Swap {
  /** The phrase's words at either end that the text has already. */
  kept: string[];
}

/** Other tokens for those from `first` up to `end`. */
export interface Retokenized {
  first: number;
  end: number;
  tokens: number[];
  /** The text's next token. Its score after the new ones shows whether they left out a sound or added one. */
  next: number;
  /** The log-probability of the first token to be scored, if the decoder ranked it. */
  ranked?: number;
}

interface Candidate {
  match: Match;
  change: Change;
  /** How many listed phrases could have stood there: those of the same length, or those that have a kept word. */
  rivals: number;
  /** How unsure the decoder was of the text to be changed: the logarithm of its negative log-probability. */
  doubt: number;
  /** Rough log-odds that the phrase was said there. */
  promise: number;
}

export type Proposal = Candidate & Retokenized;

/** Nothing, if the text has the phrase's words already. */
function changeFor({ from, to, spelling }: Match, text: string, fold: Fold): Change | undefined {
  const [heard, listed] = [text.slice(from, to), spelling.text];
  const [own, others] = [wordsIn(heard), wordsIn(listed)];
  const wordOf = (whole: string, range?: Range): string => whole.slice(range?.from, range?.to);
  const isSame = (at: number): boolean =>
    fold(unabridged(wordOf(heard, own.at(at)))) === fold(unabridged(wordOf(listed, others.at(at))));
  if (others.length === 0 || (own.length === others.length && own.every((_, at) => isSame(at)))) return undefined;
  // At least one word of each is left.
  const most = Math.min(own.length, others.length) - 1;
  let [before, after] = [0, 0];
  while (before < most && isSame(before)) before++;
  while (before + after < most && isSame(-1 - after)) after++;
  const middle = (words: Range[]): Range => ({ from: words[before].from, to: words[words.length - 1 - after].to });
  const [old, fresh] = [middle(own), middle(others)];
  // Symbols at a phrase's ends, as in C++, are part of it.
  if (before === 0 && !text.slice(0, from).endsWith(listed.slice(0, fresh.from))) fresh.from = 0;
  if (after === 0 && !text.startsWith(listed.slice(fresh.to), to)) fresh.to = listed.length;
  const kept = [...others.slice(0, before), ...others.slice(others.length - after)].map((word) => wordOf(listed, word));
  return { from: from + old.from, to: from + old.to, text: wordOf(listed, fresh), kept };
}

/** The ways in which Whisper might write a change, with the one that is most like the text's own first. */
function casings({ from, text }: Change, { text: whole, decoding: { language } }: DecodedTokens): string[] {
  if (hasUnspacedScript(text)) return [text];
  const lower = lowerCase(text, language);
  const base = /^\P{Ll}{5,}$/u.test(text) ? lower : text;
  const titled = base
    .split(' ')
    .map((word) => capitalized(word, language))
    .join(' ');
  const isCapital = /\p{Lu}/u.test(whole[from]);
  return [...new Set(isCapital ? [titled, capitalized(base, language), text] : [base, lower, titled, text])];
}

function retokenized(swap: Swap, decoded: DecodedTokens, encode: (text: string) => readonly number[]): Retokenized {
  const { text, decoding } = decoded;
  const { from, to, ...range } = decoded.tokensOver(swap);
  const tokens = [...encode(text.slice(from, swap.from) + swap.text + text.slice(swap.to, to))];
  let { first, end } = range;
  for (; tokens.length > 1 && first + 1 < end && tokens[0] === decoding.tokens[first]; first++) tokens.shift();
  const ranked = decoding.choices[first].find(({ token }) => token === tokens[0])?.logProbability;
  return { first, end, tokens, next: decoding.tokens[end], ranked };
}

/** By how many nats the first new token is less likely than the one that it replaces, or a guess at that. */
export function regretOf({ first, ranked }: Retokenized, { decoding }: DecodedTokens): number {
  const choices = decoding.choices[first];
  return decoding.logProbabilities[first] - (ranked ?? choices[choices.length - 1].logProbability - UNRANKED);
}

function candidateOf(match: Match, change: Change, decoded: DecodedTokens, list: PhraseList): Candidate {
  const { spelling, sounds, distance } = match;
  const kept = hasUnspacedScript(change.text) ? [] : change.kept;
  const rivals = Math.max(1, Math.min(list.countOfLength(spelling.text), ...kept.map((word) => list.countOf(word))));
  const { first, end } = decoded.tokensOver(change);
  const doubt = Math.log(decoded.decoding.logProbabilities.slice(first, end).reduce((sum, own) => sum - own, 0.01));
  // A logistic regression on LibriSpeech's dev sets.
  const plain = 0.63 * sounds - 2.6 * distance - 0.38 * Math.log(rivals) + 0.84 * doubt - 1;
  return { match, change, rivals, doubt, promise: plain + oddsOfBoost(spelling.boost) };
}

/** The likeliest changes that would give a text listed phrases, and the matches that it has as they are listed. */
export function proposalsFor(
  decoded: DecodedTokens,
  list: PhraseList,
  encode: (text: string) => readonly number[],
): { proposals: Proposal[]; present: Match[] } {
  const readings = decoded.readings(list.pronouncer);
  const [candidates, present]: [Candidate[], Match[]] = [[], []];
  for (const match of readings.length > 0 ? matchesIn(readings, list) : []) {
    const change = changeFor(match, decoded.text, list.pronouncer.fold);
    if (change) candidates.push(candidateOf(match, change, decoded, list));
    else present.push(match);
  }
  const costOf = (own: Retokenized): number => regretOf(own, decoded) + UNSCORED * own.tokens.length;
  // If the whole list steered, the search has already chosen among its phrases, so a written one can only be extended.
  const isOpen = ({ match, change }: Candidate): boolean =>
    list.steering < list.size ||
    present.every(
      (own) =>
        !overlaps(own, change) || (match.sounds > own.sounds + 2 && match.from <= own.from && own.to <= match.to),
    );
  const proposals = candidates
    .filter((candidate) => candidate.promise > PROMISING.least && isOpen(candidate))
    .sort((a, b) => b.promise - a.promise)
    .slice(0, PROMISING.besides + PROMISING.perToken * decoded.starts.length)
    .map((candidate) => {
      const ways = casings(candidate.change, decoded).map((text) =>
        retokenized({ ...candidate.change, text }, decoded, encode),
      );
      return { ...candidate, ...ways.reduce((a, b) => (costOf(b) < costOf(a) - UNSCORED ? b : a)) };
    });
  return { proposals, present };
}
