import type { AudioWindow } from '../../audio/types.ts';
import type { Bias } from '../../phrases/boost/trie-bias.ts';
import { meanLogProbability } from '../search/search.ts';
import { beamSearch, greedy } from '../search/strategies.ts';
import type { DecodedText, WindowRequest } from '../types.ts';
import { alternativesOf } from './alternatives.ts';
import { greedyDrafter } from './beam-drafts.ts';
import type { DecodingContext } from './context.ts';
import { DecodingTask } from './decoding-task.ts';
import { type Drafts, openWindow, prepareDrafts } from './opening.ts';
import { type Attempt, isDerailed, isNoise } from './retries.ts';

/** How much likelier, in nats a token, a rival language's text must be. */
const RIVAL_MARGIN = 0.15;
/** What the log of a language's own probability counts beside that. A fluent translation can score as well as the truth. */
const PRIOR_WEIGHT = 0.06;
const LEAST_PRIOR = 1e-3;

/** What a retry needs. */
export interface Retry {
  attempt: Attempt;
  task: DecodingTask;
  bias?: Bias;
}

/** A window's first text, or the times at which its language changes. */
export type FirstResult = { decoded: DecodedText; retry?: Retry } | { changes: number[] };

/** Decodes the window that the model holds. Where its language is in doubt, the likelier of two texts settles it. */
export async function decodeOnce(
  window: AudioWindow,
  request: WindowRequest,
  context: DecodingContext,
): Promise<FirstResult> {
  const { meter, mode, biasing, sketcher } = context;
  const task = new DecodingTask(window, request, context);
  const opening = await openWindow(task, window, request, context);
  if ('changes' in opening) return opening;
  const { sketch, challenger } = opening;
  if (sketch) context.onSketch?.(sketch.text);
  if (sketcher && sketch && mode.refinement) {
    return { decoded: { challenger, ...(await task.refine(mode.refinement, sketch, sketcher.proposer(sketch))) } };
  }

  const biased = biasing && (await meter.time('phrases', () => biasing.forWindow(sketch, () => meter.checkpoint())));
  if (biased?.changedFeatures) task.resetCache();
  const bias = biased?.bias;
  const strategy = request.beams > 1 ? beamSearch(request.beams) : greedy;
  async function decodeWith(drafts: Drafts): Promise<Attempt> {
    const drafter = drafts.drafter ?? (strategy.hasBeams ? await greedyDrafter(task, context) : undefined);
    const hypothesis = await task.search(task.prompt, { strategy, bias, drafter });
    const isDropped = isNoise(hypothesis, noSpeech) || (request.partial && hypothesis.ending === 'loop');
    const words = isDropped ? [] : await task.words(hypothesis, drafts.sketch);
    return { window, hypothesis, words, sketch: drafts.sketch, drafter, hadPrompt: task.prompt.length > 0 };
  }

  const { noSpeech } = opening;
  let attempt = await decodeWith(opening);
  if (task.context.length > 0 && !request.partial && isDerailed(attempt)) {
    task.ignoresContext = true;
    const other = await decodeWith(opening);
    if (!isDerailed(other) || attempt.hypothesis.ending !== 'end') attempt = other;
    else task.ignoresContext = false;
  }
  const rival = opening.rival ?? (challenger && isDerailed(attempt) ? challenger.language : undefined);
  if (rival !== undefined && !request.partial) {
    const { language } = task;
    task.language = rival;
    const other = await decodeWith(await prepareDrafts(task, request, context));
    const prior = (code: string): number => Math.log(Math.max(LEAST_PRIOR, opening.probabilities?.[code] ?? 0));
    if (outscores(other, attempt, RIVAL_MARGIN - PRIOR_WEIGHT * (prior(rival) - prior(language)))) attempt = other;
    else task.language = language;
  }

  task.keepPrompt();
  const { hypothesis, words } = attempt;
  if (isNoise(hypothesis, noSpeech)) return { decoded: { words: [], tokens: [] } };
  const alternatives =
    request.beams > 1 ? alternativesOf(hypothesis, (tokens) => context.model.vocabulary.pieces(tokens)) : undefined;
  const decoded = { words: [...words], alternatives, tokens: words.length > 0 ? hypothesis.tokens : [], challenger };
  return request.partial ? { decoded } : { decoded, retry: { attempt, task, bias } };
}

function outscores({ hypothesis: rival, words }: Attempt, { hypothesis: first }: Attempt, margin: number): boolean {
  if (rival.ending !== 'end' || words.length === 0) return false;
  return first.ending !== 'end' || meanLogProbability(rival) > meanLogProbability(first) + margin;
}
