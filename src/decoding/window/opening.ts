// What comes before a window's search: its language, and the drafts for that.
import { totalLength } from '../../transcript/timing.ts';
import { type Drafts, draftsFor, isWide, spelledDrafter } from '../drafting/choose.ts';
import { findForeignRun, placeChanges, stretchesOf } from '../language/changes.ts';
import { type LanguageProbabilities, ranked } from '../language/evidence.ts';
import { changeCost, chooseLanguage, type LanguageChoice } from '../language/history.ts';
import { languageMismatch } from '../language/mismatch.ts';
import { MODES } from '../modes.ts';
import { CHANGE } from '../thresholds.ts';
import type { Attempt, DecodingTask } from './decoding-task.ts';
import { withoutContext } from './prompt.ts';

/** What the first pass has told of a window, and the attempt to make first. */
export interface Opening extends Omit<LanguageChoice, 'language'> {
  attempt: Attempt;
  drafts: Drafts;
  noSpeech: number;
  probabilities?: LanguageProbabilities;
}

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
  const attempt = attemptIn(forced ?? history.current ?? 'en');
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
  if (isMultilingual && forced && !partial) {
    tools.warnings.push(...languageMismatch(forced, { start: 0, end: seconds, probabilities }, stretches));
  }
  if (isKnown) return { attempt, drafts, noSpeech };

  const [main = attempt.language] = ranked(probabilities);
  const run = findForeignRun(stretches, main, (language) => changeCost(history, language));
  const changes = run ? await placeChanges(window, run, main, (sides) => task.readLanguages(sides)) : [];
  if (changes.length > 0) return { changes };

  const { language, ...doubts } = chooseLanguage(history, probabilities, seconds);
  const own = draftsEarly && language === attempt.language ? drafts : await draftsFor(drafting, language);
  return { attempt: attemptIn(language), drafts: own, noSpeech, probabilities, ...doubts };
}
