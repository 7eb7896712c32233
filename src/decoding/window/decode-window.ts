import { type AudioWindow, lengthOf, type Span } from '../../audio/types.ts';
import { historyAfter } from '../../languages/detection/history.ts';
import { biasFor } from '../../phrases/biasing.ts';
import type { Bias } from '../../phrases/boost/trie-bias.ts';
import { bridged, totalLength } from '../../transcript/timing.ts';
import { withFound, wordlessStretches } from '../../transcript/wordless.ts';
import { beamDrafter, draftsFor } from '../drafting/choose.ts';
import { MODES } from '../modes.ts';
import { withoutLoops } from '../repetition.ts';
import type { Drafter } from '../search/draft.ts';
import { meanLogProbability } from '../search/search.ts';
import { MISMATCH, RETRY, SPLIT } from '../thresholds.ts';
import type { DecodedText } from '../types.ts';
import { alternativesOf } from './alternatives.ts';
import { type Attempt, DecodingTask, type WindowInput, type WindowTools } from './decoding-task.ts';
import { recountDigits } from './digits.ts';
import { expectedLanguage, type Opening, openWindow } from './opening.ts';
import type { Prompt } from './prompt.ts';
import { isNoise, type Outcome, RETRY_RULES } from './retries.ts';
import { sketchedWords, skippedStretches } from './sketch-mismatch.ts';
import { partAround, splitWindow } from './split.ts';

/** Encodes and decodes a window: in parts where its language changes, and again where `RETRY_RULES` say so. */
export async function decodeWindow(input: WindowInput, tools: WindowTools): Promise<DecodedText> {
  const { window, request } = input;
  const { model, meter, biasing, warnings } = tools;
  const width = model.dimensions.melBins;
  // Pairing frames costs other languages about one word in a hundred.
  const unpaired = expectedLanguage(request) !== 'en';
  await meter.time('encoder', () =>
    model.encode({ rows: window.mel.length / width, width, data: window.mel }, unpaired),
  );
  return meter.time('decoder', async () => {
    const task = new DecodingTask(input, tools);
    const opening = await openWindow(task);
    if ('changes' in opening) return decodeParts(splitWindow(window, opening.changes, width), input, tools);
    const { sketch } = opening.drafts;
    if (sketch) input.onSketch?.(sketch.text);
    const { refinement } = MODES[request.decoding];
    if (refinement && sketch) {
      const text = await task.refine(opening.attempt, refinement, sketch);
      return withoutLoops({ ...text, challenger: opening.challenger }, warnings);
    }
    const { language } = opening.attempt;
    const biased = biasing && (await meter.time('phrases', () => biasFor(biasing, model, language, sketch)));
    if (biased?.changedFeatures) task.resetCache();
    return withoutLoops(await bestText(task, opening, biased?.bias), warnings);
  });
}

/** Makes the first attempt, and then the retries whose signs show. */
async function bestText(task: DecodingTask, opening: Opening, bias?: Bias): Promise<DecodedText> {
  const { input, tools, drafting } = task;
  const [{ request }, { model, meter }] = [input, tools];
  const { noSpeech: noSpeechProb, challenger } = opening;

  /** An attempt takes over the drafts of the one that it comes `after`, if that is in the same language. */
  async function make(attempt: Attempt, after: Opening | Outcome, known?: number[]): Promise<Outcome> {
    const { language, strategy, window } = attempt;
    const drafts = language === after.attempt.language ? after.drafts : await draftsFor(drafting, language);
    const greedily = (drafter: Drafter) => task.search({ ...attempt, strategy: { beams: 1 } }, { drafter });
    const drafter = strategy.beams > 1 ? await beamDrafter(drafting, drafts, known, greedily) : drafts.drafter;
    const hypothesis = await task.withPhrases(attempt, await task.search(attempt, { bias, drafter }));
    const diagnostics = { avgLogprob: meanLogProbability(hypothesis), noSpeechProb };
    const heard = (await task.words(attempt, hypothesis)).map((word) => ({ ...word, diagnostics }));
    const words = drafts.sketch ? recountDigits(heard, drafts.sketch, window.start) : heard;
    const sketched = drafts.sketch && sketchedWords(drafts.sketch, window.start);
    return { attempt, opening, drafts, hypothesis, words, sketched };
  }
  const textOf = ({ words, hypothesis: { tokens } }: Outcome): DecodedText => ({
    words,
    tokens: words.length > 0 ? tokens : [],
    challenger,
  });

  const decodeWith = (parts: AudioWindow[], prompt: Prompt): Promise<DecodedText> => {
    const history = historyAfter(request.history, textOf(best));
    return decodeParts(parts, { ...input, request: { ...request, history }, prompt }, tools);
  };

  let [best, isSpent] = [await make(opening.attempt, opening), false];
  const [{ melBins }, unwritten] = [model.dimensions, [] as Span[]];
  // A partial text may become final, so it too must not echo its opener.
  for (const rule of RETRY_RULES.filter(({ name }) => !request.partial || name === 'echo')) {
    const next = (rule.goesOn || !(isSpent || isNoise(best))) && rule.sign(best) && rule.response(best, melBins);
    if (!next) continue;
    // With a script there is no sketch to tell a hesitation by, so its length must do.
    const isShort = (stretch: Span): boolean => lengthOf(stretch) < MISMATCH.hesitation.seconds;
    if (tools.passage && 'alone' in next && next.alone.every(isShort)) continue;
    meter.cost.retries[rule.name] = (meter.cost.retries[rule.name] ?? 0) + 1;
    isSpent ||= !rule.goesOn;
    if ('splitAt' in next) {
      const text = await decodeWith(splitWindow(input.window, [next.splitAt], melBins), best.attempt.prompt);
      if (rule.accepts(text, best)) return text;
      // The model now holds another window, so no further attempt can be made on this one.
      if (best.words.length === 0) break;
    } else if ('alone' in next) {
      for (const stretch of next.alone) {
        const part = partAround(input.window, stretch, melBins);
        if (!part) continue;
        // A stretch that fills its window has been decoded alone already.
        const isWhole = lengthOf(input.window) - lengthOf(part) < SPLIT.shortestPart;
        const found = isWhole ? { words: [], unwritten: [stretch] } : await decodeWith([part], next.prompt);
        // One word that is heard in the middle of other speech is most likely a written one, misheard.
        const isStray = found.words.length === 1 && !input.window.speech.some(({ start }) => start === stretch.start);
        if (!isStray) best = { ...best, words: withFound(best.words, part, found.words) };
        unwritten.push(...(found.unwritten ?? []));
      }
    } else {
      const other = await make(next, best, rule.goesOn ? undefined : best.hypothesis.tokens);
      if (rule.accepts(other, best)) best = other;
    }
  }
  if (isNoise(best) || best.words.length === 0 || (request.partial && best.hypothesis.ending === 'loop')) {
    const { speech } = input.window;
    const seemsSpoken = totalLength(speech) > (isNoise(best) ? RETRY.wordlessSeconds : 0) && !request.partial;
    return { words: [], tokens: [], unwritten: seemsSpoken ? wordlessStretches([], speech) : [] };
  }
  const alternatives = request.beams > 1 ? alternativesOf(best.hypothesis, model) : undefined;
  if (best.sketched && !request.partial) unwritten.push(...skippedStretches(best.sketched, best.words));
  return { ...textOf(best), alternatives, unwritten: bridged(unwritten, 0) };
}

/** Decodes parts of a window afresh, each with those before it as its context. */
async function decodeParts(parts: AudioWindow[], whole: WindowInput, tools: WindowTools): Promise<DecodedText> {
  const texts: DecodedText[] = [];
  let [{ history }, { prompt }] = [whole.request, whole];
  for (const window of parts) {
    const request = { ...whole.request, history, earlier: undefined };
    const text = await decodeWindow({ window, request, prompt, depth: whole.depth + 1 }, tools);
    texts.push(text);
    const next = historyAfter(history, text);
    prompt = { ...prompt, context: [...(next.current === history.current ? prompt.context : []), ...text.tokens] };
    history = next;
  }
  return {
    words: texts.flatMap(({ words }) => words),
    tokens: texts.flatMap(({ tokens }) => tokens),
    unwritten: texts.flatMap(({ unwritten = [] }) => unwritten),
    challenger: history.challenger,
  };
}
