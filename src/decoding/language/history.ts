// Which language a window is written in, given those of the windows before it.
import { lengthOf } from '../../audio/types.ts';
import type { SpacedWord } from '../../transcript/words.ts';
import { type LanguageProbabilities, logOdds, probabilityOf, ranked } from './evidence.ts';

/** Evidence for a language that was not yet enough to change to it. */
export interface Challenger {
  language: string;
  evidence: number;
}

/** What a job knows of its languages. */
export interface LanguageHistory {
  /** Of the words written in each. */
  seconds: Record<string, number>;
  /** That of the last word. */
  current?: string;
  challenger?: Challenger;
}

export const NO_HISTORY: LanguageHistory = { seconds: {} };

/** With this much speech a language is settled. One short opening word is not enough. */
const SETTLED_SECONDS = 8;
/** The evidence that a change takes: 1.5 s of clear speech to return to a language, and 3 s for a new one. */
const CHANGE_COST = { known: 4.5, new: 9 };
const KNOWN_FROM_SECONDS = 3;
/** A word or two never add up to a change, however often they come. */
const LEAST_CARRIED_SECONDS = 1;
/** Accented speech and far microphones get wrong languages up to about this probability. */
const SURE = 0.93;
/** A language less likely than this is no rival. */
const LEAST_RIVAL = 0.05;

export const isSettled = ({ seconds }: LanguageHistory): boolean =>
  Object.values(seconds).some((own) => own >= SETTLED_SECONDS);

export const changeCost = ({ seconds }: LanguageHistory, to: string): number =>
  CHANGE_COST[(seconds[to] ?? 0) >= KNOWN_FROM_SECONDS ? 'known' : 'new'];

export interface LanguageChoice {
  language: string;
  /** Where Whisper is unsure, the language whose text should be tried too. */
  rival?: string;
  challenger?: Challenger;
}

/** For `seconds` of speech that is taken to be in one language. */
export function chooseLanguage(
  history: LanguageHistory,
  probabilities: LanguageProbabilities,
  seconds: number,
): LanguageChoice {
  const { current, challenger } = history;
  const [best = current ?? 'en', ...others] = ranked(probabilities);
  const isSure = probabilityOf(probabilities, best) >= SURE;
  if (current === undefined) {
    const rival = others.find((code) => probabilities[code] >= LEAST_RIVAL && logOdds(probabilities, best, code) > 0);
    return { language: best, rival: isSure ? undefined : rival };
  }

  const own = logOdds(probabilities, best, current) * seconds;
  if (own <= 0) return { language: current };
  const evidence = own + (challenger?.language === best ? challenger.evidence : 0);
  const standing = Math.min(1, (history.seconds[current] ?? 0) / SETTLED_SECONDS);
  if (evidence < changeCost(history, best) * standing) {
    return {
      language: current,
      challenger: seconds < LEAST_CARRIED_SECONDS ? challenger : { language: best, evidence },
    };
  }
  return isSure ? { language: best } : { language: current, rival: best };
}

/** The history once a window's words are written. Noise, which has none, changes nothing. */
export function historyAfter(
  history: LanguageHistory,
  { words, challenger }: { words: readonly SpacedWord[]; challenger?: Challenger },
): LanguageHistory {
  if (words.length === 0) return history;
  const seconds = { ...history.seconds };
  for (const word of words) {
    if (word.language) seconds[word.language] = (seconds[word.language] ?? 0) + lengthOf(word);
  }
  return { seconds, current: words[words.length - 1].language, challenger };
}
