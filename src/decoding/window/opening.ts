// What comes before a window's search: its language, its sketch and its drafter.
import type { AudioWindow } from '../../audio/types.ts';
import { MAX_SCORED_ROWS } from '../../ops/ops.ts';
import { totalLength } from '../../transcript/timing.ts';
import { MaskDrafter } from '../diffusion/mask-drafter.ts';
import type { Sketch } from '../drafting/sketch.ts';
import { SketchDrafter } from '../drafting/sketch-drafter.ts';
import { tokenDrafter } from '../drafting/token-drafter.ts';
import { findForeignRun, placeChanges, stretchesOf } from '../language/changes.ts';
import { type LanguageProbabilities, ranked } from '../language/evidence.ts';
import { changeCost, chooseLanguage, type LanguageChoice } from '../language/history.ts';
import { languageMismatch } from '../language/mismatch.ts';
import type { Drafter } from '../search/draft.ts';
import type { WindowRequest } from '../types.ts';
import type { DecodingContext } from './context.ts';
import type { DecodingTask } from './decoding-task.ts';

/** Each split costs an encoding, so a part of a part is no longer searched for changes of language. */
const MOST_DEPTH = 2;

async function chooseDrafter(
  { earlier, beams }: WindowRequest,
  { model, mode, sketcher, budget, canDraftFromMasks }: DecodingContext,
  sketch?: Sketch,
): Promise<Drafter | undefined> {
  if (!mode.drafts) return undefined;
  if (sketcher && sketch) {
    const rows = earlier ? MAX_SCORED_ROWS - 1 : budget.rows;
    const drafter = new SketchDrafter(sketcher.proposer(sketch), { ...budget, rows });
    if (earlier) drafter.expect(earlier);
    return drafter;
  }
  if (!earlier && (await canDraftFromMasks())) {
    return new MaskDrafter(budget.maskRows, model.tokens.endOfText);
  }
  const queued = beams > 1 ? 0 : budget.queued;
  return earlier || queued > 0 ? tokenDrafter(earlier ?? [], MAX_SCORED_ROWS - 1, queued) : undefined;
}

export interface Drafts {
  sketch?: Sketch;
  drafter?: Drafter;
}

/** For the task's present language: a sketch if the sketcher covers it, and a drafter. */
export async function prepareDrafts(
  task: DecodingTask,
  request: WindowRequest,
  context: DecodingContext,
): Promise<Drafts> {
  const { sketcher, model } = context;
  const isCovered = task.language === sketcher?.language && (request.task === 'transcribe' || task.language === 'en');
  const sketch = isCovered ? await sketcher.sketch(model) : undefined;
  return { sketch, drafter: await chooseDrafter(request, context, sketch) };
}

/** A window that is ready for its search. `task.language` is the language chosen. */
export interface Opening extends Drafts, Omit<LanguageChoice, 'language'> {
  noSpeech: number;
  probabilities?: LanguageProbabilities;
}

/** Settles the window's language and prepares its drafts, or gives the times at which its language changes. */
export async function openWindow(
  task: DecodingTask,
  window: AudioWindow,
  request: WindowRequest,
  context: DecodingContext,
): Promise<Opening | { changes: number[] }> {
  const { model, mode, budget, warnings, depth = 0 } = context;
  const { language: forced, history, partial } = request;
  const isMultilingual = Object.keys(model.tokens.languages).length > 0;
  const isExpected = !isMultilingual || forced !== undefined || history.current !== undefined;
  const early = isExpected || context.sketchesEarly ? await prepareDrafts(task, request, context) : undefined;
  const refines = mode.refinement !== undefined && early?.sketch !== undefined;
  if (refines && (forced !== undefined || !isMultilingual)) return { ...early, noSpeech: 0 };

  const spans = isMultilingual && !partial && depth < MOST_DEPTH ? stretchesOf(window) : [];
  // Without a sketch, a drafter would spend rows or passes on what might be the wrong language.
  const drafter = !refines && (isExpected || early?.sketch) ? early?.drafter : undefined;
  const { noSpeech, probabilities, stretches } = await task.runFirstPass(spans, drafter, budget.rows - 1);
  if (!isMultilingual) return { ...early, noSpeech };
  const seconds = totalLength(window.speech);
  if (forced !== undefined) {
    const warning = !partial && languageMismatch(forced, { start: 0, end: seconds, probabilities }, stretches);
    if (warning) warnings.push(warning);
    return { ...early, noSpeech };
  }

  const [main = task.language] = ranked(probabilities);
  const run = findForeignRun(stretches, main, (language) => changeCost(history, language));
  const changes = run ? await placeChanges(window, run, main, (sides) => task.readLanguages(sides)) : [];
  if (changes.length > 0) return { changes };

  const { language, rival, challenger } = chooseLanguage(history, probabilities, seconds);
  const kept = language === task.language ? early : undefined;
  task.language = language;
  return { ...(kept ?? (await prepareDrafts(task, request, context))), noSpeech, probabilities, rival, challenger };
}
