// What comes before a window's search: its language, and the drafts for that.

import { findForeignRun, placeChanges, stretchesOf } from '../../languages/detection/changes.ts';
import { type LanguageProbabilities, ranked, scaledToOne, withPrior } from '../../languages/detection/evidence.ts';
import { changeCost, chooseLanguage, isSettled, type LanguageChoice } from '../../languages/detection/history.ts';
import { languageMismatch, unknownLanguage } from '../../languages/detection/mismatch.ts';
import { CHANGE, LANGUAGE } from '../../languages/detection/thresholds.ts';
import { totalLength } from '../../transcript/timing.ts';
import { type Drafts, draftsFor, isWide, spelledDrafter } from '../drafting/choose.ts';
import { MODES } from '../modes.ts';
import type { WindowRequest } from '../types.ts';
import type { Attempt, DecodingTask } from './decoding-task.ts';
import { withoutContext } from './prompt.ts';

/** What the first pass has told of a window, and the attempt to make first. */
export interface Opening extends Omit<LanguageChoice, 'language'> {
  attempt: Attempt;
  drafts: Drafts;
  noSpeech: number;
  /** False where the model's `noSpeech` is near 0 even on silence. */
  tellsSilence?: boolean;
  probabilities?: LanguageProbabilities;
  /** The user's own language, where so little is said that an accent could hide it. */
  usual?: string;
}

/** The language that a window is taken to be in before the model has heard it. */
export const expectedLanguage = ({ language, history, shortlist }: WindowRequest): string =>
  language ?? history.current ?? shortlist?.[0] ?? 'en';

/** Settles the window's language, or gives the times at which it changes. */
export async function openWindow(task: DecodingTask): Promise<Opening | { changes: number[] }> {
  const { input, tools, drafting } = task;
  const { window, request, prompt, depth } = input;
  const { language: forced, history, partial, beams } = request;
  const { refinement } = MODES[request.decoding];
  const attemptIn = (language: string): Attempt => {
    // Text in another language would draw the decoder into translating.
    const goesOn = (history.current ?? language) === language;
    return { window, language, prompt: goesOn ? prompt : withoutContext(prompt), strategy: { beams } };
  };
  const attempt = attemptIn(expectedLanguage(request));
  const isMultilingual = Object.keys(tools.model.tokens.languages).length > 0;
  const isKnown = !isMultilingual || forced !== undefined;
  const isExpected = isKnown || history.current !== undefined;
  // Where rows are cheap, a sketch before the language is known saves a pass if it is the sketcher's.
  const draftsEarly = isExpected || (isWide(drafting.budget) && !refinement);
  const seconds = totalLength(window.speech);
  const spelled = spelledDrafter(drafting, attempt.language, seconds);
  let drafts = draftsEarly && !spelled ? await draftsFor(drafting, attempt.language) : {};
  const refines = refinement && drafts.sketch;
  if (refines && isKnown) return { attempt, drafts, noSpeech: 0 };

  const spans = isMultilingual && !partial && depth < CHANGE.mostDepth ? stretchesOf(window) : [];
  // Without a sketch, a drafter would spend rows or passes on what might be the wrong language.
  const drafter = !refines && (isExpected || drafts.sketch) ? drafts.drafter : undefined;
  const { noSpeech, probabilities, stretches } = await task.firstPass(attempt, spans, spelled ?? drafter);
  drafts = spelled?.outcome ?? drafts;
  const [whole, { languages, isReduced }] = [{ start: 0, end: seconds, probabilities }, tools.facts];
  if (isMultilingual && forced && !partial) {
    tools.warnings.push(...languageMismatch(forced, whole, stretches, languages));
  } else if (isReduced && request.shortlist?.length === languages.length && !partial) {
    tools.warnings.push(...unknownLanguage(languages, whole, noSpeech));
  }
  const silence = { noSpeech, tellsSilence: tools.facts.tellsSilence };
  if (isKnown) return { attempt, drafts, ...silence };

  // Longer speech shows its language through any accent, and a prior would only have it translated.
  const expected = seconds < LANGUAGE.shortSeconds && !isSettled(history) ? (request.preferred ?? []) : [];
  const weighed = request.shortlist ? scaledToOne(probabilities) : withPrior(probabilities, expected);
  const [main = attempt.language] = ranked(weighed);
  const run = findForeignRun(stretches, main, (language) => changeCost(history, language));
  const changes = run ? await placeChanges(window, run, main, (sides) => task.readLanguages(sides)) : [];
  if (changes.length > 0) return { changes };

  const { language, ...doubts } = chooseLanguage(history, { [main]: 1, ...weighed }, seconds);
  const own = draftsEarly && language === attempt.language ? drafts : await draftsFor(drafting, language);
  return {
    usual: expected[0],
    attempt: attemptIn(language),
    drafts: own,
    ...silence,
    probabilities: weighed,
    ...doubts,
  };
}
