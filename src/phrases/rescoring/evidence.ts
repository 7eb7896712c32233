// What the judge knows of a proposal. Its weights must be fitted again after any change here: see docs/training.md.

import { editDistances } from '../../algorithms/edit-distance.ts';
import { hasUnspacedScript } from '../../transcript/join.ts';
import { rarityOf } from '../boost/trie-bias.ts';
import type { PhraseList } from '../list.ts';
import type { Match } from '../lookup/matches.ts';
import { soundDistance } from '../sounds/distance.ts';
import { overlaps, wordsIn } from '../sounds/reading.ts';
import type { DecodedTokens } from './decoded.ts';
import { type Proposal, regretOf } from './proposals.ts';

export type Evidence = Record<string, number>;

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

const hanOf = ({ change }: Proposal): number => Number(/\p{sc=Han}/u.test(change.text));

/** Whether two words differ only as the forms of one word do. */
function differInEnding(a: readonly number[], b: readonly number[]): boolean {
  let shared = 0;
  while (shared < a.length && a[shared] === b[shared]) shared++;
  return shared >= 3 && shared < Math.max(a.length, b.length) && a.length + b.length - 2 * shared <= 3;
}

/** What is known before the decoder has scored it. `others` are the window's proposals and present phrases. */
export function evidenceFor(
  proposal: Proposal,
  others: { proposals: readonly Proposal[]; present: readonly Match[] },
  decoded: DecodedTokens,
  list: PhraseList,
): Evidence {
  const { match, change, first, end, tokens, doubt, promise } = proposal;
  const { text, decoding } = decoded;
  const replaced = text.slice(change.from, change.to);
  const [old, fresh] = [replaced, change.text].map((own) => {
    const { sounds, letters } = list.pronouncer.read(own);
    return { sounds: sounds.copy(), letters: letters.copy(), words: wordsIn(own).length };
  });
  const isUnspaced = hasUnspacedScript(change.text);
  const distance = soundDistance(fresh.sounds, old.sounds);
  const edits = editDistances(fresh.letters, old.letters)[old.letters.length];
  const kept = isUnspaced ? [] : change.kept;
  const han = hanOf(proposal);
  const rivals = others.proposals.filter((other) => other !== proposal && overlaps(other.change, change));
  const present = others.present.filter((other) => overlaps(other, change));
  const oldTokens = decoded.tokensOver(change);
  const rarities = (own: readonly number[]): number => sum(own.map(rarityOf));
  return {
    logSounds: Math.log(match.sounds),
    matchDistance: match.distance,
    matchShare: match.distance / match.sounds,
    lead: Math.min(6, promise - Math.max(-7, ...rivals.map((other) => other.promise))),
    logChangedSounds: Math.log(1 + fresh.sounds.length),
    distance,
    distanceShare: distance / Math.max(1, fresh.sounds.length, old.sounds.length),
    editShare: edits / Math.max(1, fresh.letters.length, old.letters.length),
    ending: Number(!isUnspaced && differInEnding(old.letters, fresh.letters)),
    fewerWords: Math.min(2, Math.max(0, old.words - fresh.words)),
    moreWords: Math.min(2, Math.max(0, fresh.words - old.words)),
    logCrowd: Math.log(list.countOfLength(match.spelling.text)),
    logRivals: Math.log(proposal.rivals),
    logKeptLetters: Math.log(1 + kept.join('').length),
    present: Math.min(2, Math.max(0, ...present.map(({ sounds }) => sounds / match.sounds))),
    punctuation: Number(
      /[,.;:!?，。、！？]/.test(text.slice(match.from, match.to)) && !/[,.]/.test(match.spelling.text),
    ),
    capital: Number(/[\p{L},] \p{Lu}\p{Ll}/u.test(text.slice(Math.max(0, change.from - 2), change.to))),
    doubt,
    windowDoubt: Math.log(0.05 - sum(decoding.logProbabilities) / decoding.tokens.length),
    regret: Math.min(20, regretOf(proposal, decoded)),
    logNewTokens: Math.log(tokens.length),
    logOldTokens: Math.log(end - first),
    tokensAWord: Math.min(4, (oldTokens.end - oldTokens.first) / Math.max(1, wordsIn(replaced).length)),
    newRarity: rarities(tokens),
    oldRarity: rarities(decoding.tokens.slice(oldTokens.first, oldTokens.end)),
    // Chinese has so few syllables that sounding alike means much less.
    han,
    hanDistance: han * distance,
    hanEdits: han * edits,
    hanLength: han * Math.min(5, match.spelling.text.length),
  };
}

/** What the decoder's `scores` add. They are the log-probabilities of the new tokens and of the next one. */
export function scoredEvidence(proposal: Proposal, scores: readonly number[], { decoding }: DecodedTokens) {
  const { first, end, tokens } = proposal;
  const own = scores.slice(0, tokens.length);
  const next = Math.max(-12, scores[tokens.length] - decoding.logProbabilities[end]);
  const gain = Math.max(-40, sum(own) - sum(decoding.logProbabilities.slice(first, end)));
  const [firstScore, worstScore] = [own[0], Math.min(...own)].map((score) => Math.max(-25, score));
  return { gain, next, firstScore, worstScore, hanGain: hanOf(proposal) * (gain + next) };
}
