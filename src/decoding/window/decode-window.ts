import type { Bias } from '../../phrases/boost/trie-bias.ts';
import { beamDrafter, draftsFor } from '../drafting/choose.ts';
import { historyAfter } from '../language/history.ts';
import { MODES } from '../modes.ts';
import { withoutLoops } from '../repetition.ts';
import type { Drafter } from '../search/draft.ts';
import { meanLogProbability } from '../search/search.ts';
import type { DecodedText } from '../types.ts';
import { alternativesOf } from './alternatives.ts';
import { type Attempt, DecodingTask, type WindowInput, type WindowTools } from './decoding-task.ts';
import { recountDigits } from './digits.ts';
import { type Opening, openWindow } from './opening.ts';
import { isNoise, type Outcome, RETRY_RULES } from './retries.ts';
import { splitWindow } from './split.ts';

/** Encodes and decodes a window: in parts where its language changes, and again where `RETRY_RULES` say so. */
export async function decodeWindow(input: WindowInput, tools: WindowTools): Promise<DecodedText> {
  const { window, request } = input;
  const { model, meter, biasing, warnings } = tools;
  const width = model.dimensions.melBins;
  await meter.time('encoder', () => model.encode({ rows: window.mel.length / width, width, data: window.mel }));
  return meter.time('decoder', async () => {
    const task = new DecodingTask(input, tools);
    const opening = await openWindow(task);
    if ('changes' in opening) return decodeParts(opening.changes, input, tools);
    const { sketch } = opening.drafts;
    if (sketch) input.onSketch?.(sketch.text);
    const { refinement } = MODES[request.decoding];
    if (refinement && sketch) {
      const text = await task.refine(opening.attempt, refinement, sketch);
      return withoutLoops({ ...text, challenger: opening.challenger }, warnings);
    }
    const biased = biasing && (await meter.time('phrases', () => biasing.forWindow(sketch, () => meter.checkpoint())));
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
    const hypothesis = await task.search(attempt, { bias, drafter });
    const diagnostics = { avgLogprob: meanLogProbability(hypothesis), noSpeechProb };
    const heard = (await task.words(attempt, hypothesis)).map((word) => ({ ...word, diagnostics }));
    const words = drafts.sketch ? recountDigits(heard, drafts.sketch, window.start) : heard;
    return { attempt, opening, drafts, hypothesis, words };
  }
  const textOf = ({ words, hypothesis: { tokens } }: Outcome): DecodedText => ({
    words,
    tokens: words.length > 0 ? tokens : [],
    challenger,
  });

  let best = await make(opening.attempt, opening);
  for (const { name, sign, response, accepts, goesOn } of request.partial ? [] : RETRY_RULES) {
    const next = (goesOn || !isNoise(best)) && sign(best) && response(best, model.dimensions.melBins);
    if (!next) continue;
    meter.cost.retries[name] = (meter.cost.retries[name] ?? 0) + 1;
    if ('splitAt' in next) {
      const history = historyAfter(request.history, textOf(best));
      const whole = { ...input, request: { ...request, history }, prompt: best.attempt.prompt };
      const text = await decodeParts([next.splitAt], whole, tools);
      if (accepts(text, best)) return text;
    } else {
      const other = await make(next, best, goesOn ? undefined : best.hypothesis.tokens);
      if (accepts(other, best)) {
        if (!goesOn) return textOf(other);
        best = other;
      }
    }
    if (!goesOn) break;
  }
  if (isNoise(best) || (request.partial && best.hypothesis.ending === 'loop')) return { words: [], tokens: [] };
  return { ...textOf(best), alternatives: request.beams > 1 ? alternativesOf(best.hypothesis, model) : undefined };
}

/** Decodes the parts between `times` afresh, each with those before it as its context. */
async function decodeParts(times: readonly number[], whole: WindowInput, tools: WindowTools): Promise<DecodedText> {
  const all: DecodedText = { words: [], tokens: [] };
  let [{ history }, { prompt }] = [whole.request, whole];
  for (const window of splitWindow(whole.window, times, tools.model.dimensions.melBins)) {
    const request = { ...whole.request, history, earlier: undefined };
    const text = await decodeWindow({ window, request, prompt, depth: whole.depth + 1 }, tools);
    all.words.push(...text.words);
    all.tokens.push(...text.tokens);
    const next = historyAfter(history, text);
    prompt = { ...prompt, context: [...(next.current === history.current ? prompt.context : []), ...text.tokens] };
    history = next;
  }
  return { ...all, challenger: history.challenger };
}
