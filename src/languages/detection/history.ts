// Which language a window is written in, given those of the windows before it.

import { lengthOf, type Span } from '../../audio/types.ts';
import { type LanguageProbabilities, logOdds, probabilityOf, ranked } from './evidence.ts';
import { LANGUAGE } from './thresholds.ts';

/** Evidence for a language that was not yet enough to change to it. */
export interface Challenger {
  language: string;
  evidence: number;
}

/** What a job knows of its languages. */
export interface LanguageHistory {
  /** The seconds of speech that have been written in each language. */
  seconds: Record<string, number>;
  /** The language of the last word. */
  current?: string;
  challenger?: Challenger;
}

export const NO_HISTORY: LanguageHistory = { seconds: {} };

export const isSettled = ({ seconds }: LanguageHistory): boolean =>
  Object.values(seconds).some((own) => own >= LANGUAGE.settledSeconds);

export const changeCost = ({ seconds }: LanguageHistory, to: string): number =>
  LANGUAGE.changeCost[(seconds[to] ?? 0) >= LANGUAGE.knownSeconds ? 'known' : 'new'];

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
  const isSure = probabilityOf(probabilities, best) >= LANGUAGE.sure;
  if (current === undefined) {
    const rival = others.find(
      (code) => probabilities[code] >= LANGUAGE.leastRival && logOdds(probabilities, best, code) > 0,
    );
    return { language: best, rival: isSure ? undefined : rival };
  }

  const own = logOdds(probabilities, best, current) * seconds;
  if (own <= 0) return { language: current };
  const evidence = own + (challenger?.language === best ? challenger.evidence : 0);
  const standing = Math.min(1, (history.seconds[current] ?? 0) / LANGUAGE.settledSeconds);
  if (evidence < changeCost(history, best) * standing) {
    return {
      language: current,
      challenger: seconds < LANGUAGE.leastCarriedSeconds ? challenger : { language: best, evidence },
    };
  }
  return isSure ? { language: best } : { language: current, rival: best };
}

/** The history once a window's words are written. Noise, which has none, changes nothing. */
export function historyAfter(
  history: LanguageHistory,
  { words, challenger }: { words: readonly (Span & { language?: string })[]; challenger?: Challenger },
): LanguageHistory {
  if (words.length === 0) return history;
  const seconds = { ...history.seconds };
  for (const word of words) {
    if (word.language) seconds[word.language] = (seconds[word.language] ?? 0) + lengthOf(word);
  }
  return { seconds, current: words[words.length - 1].language, challenger };
}
