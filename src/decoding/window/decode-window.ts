import type { AudioWindow } from '../../audio/types.ts';
import type { Bias } from '../../phrases/boost/trie-bias.ts';
import { beamSearch, greedy } from '../search/strategies.ts';
import type { DecodedText, WindowRequest } from '../types.ts';
import { alternativesOf } from './alternatives.ts';
import type { DecodingContext } from './context.ts';
import { DecodingTask } from './decoding-task.ts';
import { openWindow } from './opening.ts';
import { type Attempt, isNoise, RETRY_RULES } from './retries.ts';
import { bestPause, bestSplit, splitWindow } from './split.ts';

const RETRY_BEAMS = 5;

/** A window's first text and, if that is open to a retry, what the retry needs. */
interface FirstResult {
  decoded: DecodedText;
  retry?: { attempt: Attempt; task: DecodingTask; bias?: Bias };
}

/** Encodes and decodes a window, and tries again where `RETRY_RULES` say so. */
export async function decodeWindow(
  window: AudioWindow,
  request: WindowRequest,
  context: DecodingContext,
): Promise<DecodedText> {
  const { model, meter, prompt } = context;
  const { melBins } = model.dimensions;
  const mel = { rows: window.mel.length / melBins, width: melBins, data: window.mel };
  await meter.time('encoder', () => model.encode(mel));
  const { decoded, retry } = await meter.time('decoder', () => decodeOnce(window, request, context));
  if (!retry) return decoded;

  const { attempt, task, bias } = retry;
  for (const { sign, response, accepts } of RETRY_RULES) {
    if (!sign(attempt)) continue;
    if (response === 'split' || response === 'split at a pause') {
      const time = response === 'split' ? bestSplit(window, melBins) : bestPause(window);
      if (time === undefined) continue;
      const partRequest = { ...request, language: decoded.language, earlier: undefined };
      const parts = await decodeParts(splitWindow(window, time, melBins), partRequest, context);
      return accepts(parts, attempt) ? { ...decoded, ...parts, alternatives: undefined } : decoded;
    }
    return meter.time('decoder', async () => {
      const options = { strategy: beamSearch(Math.max(request.beams, RETRY_BEAMS)), bias, breakLoops: true };
      const hypothesis = await task.search(response === 'beam search' ? prompt : [], options);
      const words = await task.words(hypothesis);
      if (!accepts({ words, hypothesis }, attempt)) return decoded;
      return { ...decoded, words, tokens: hypothesis.tokens, alternatives: undefined };
    });
  }
  return decoded;
}

async function decodeParts(
  parts: readonly AudioWindow[],
  request: WindowRequest,
  context: DecodingContext,
): Promise<Pick<DecodedText, 'words' | 'tokens'>> {
  const texts: DecodedText[] = [];
  for (const part of parts) texts.push(await decodeWindow(part, request, { ...context, onSketch: undefined }));
  return { words: texts.flatMap(({ words }) => words), tokens: texts.flatMap(({ tokens }) => tokens) };
}

async function decodeOnce(window: AudioWindow, request: WindowRequest, context: DecodingContext): Promise<FirstResult> {
  const { model, meter, mode, prompt, biasing, sketcher } = context;
  const task = new DecodingTask(model, window, request, meter);
  const { sketch, drafter } = await openWindow(task, request, context);
  if (sketch) context.onSketch?.(sketch.text);
  if (sketcher && sketch && mode.refinement) {
    const text = await task.refine(mode.refinement, prompt, sketch, sketcher.proposer(sketch));
    return { decoded: { language: task.language, votes: task.votes, ...text } };
  }

  const biased = biasing && (await meter.time('phrases', () => biasing.forWindow(sketch, () => meter.checkpoint())));
  if (biased?.changedFeatures) task.resetCache();
  await task.runFirstPass(prompt, drafter);
  const { language, votes } = task;
  const strategy = request.beams > 1 ? beamSearch(request.beams) : greedy;
  const hypothesis = await task.search(prompt, { strategy, bias: biased?.bias, drafter });
  if (isNoise(hypothesis, task.noSpeech) || (request.partial && hypothesis.ending === 'loop')) {
    return { decoded: { language, votes: request.votes, words: [], tokens: [] } };
  }
  const words = await task.words(hypothesis);
  const alternatives =
    request.beams > 1 ? alternativesOf(hypothesis, (tokens) => model.vocabulary.pieces(tokens)) : undefined;
  const decoded = { language, votes, words, alternatives, tokens: hypothesis.tokens };
  const attempt = { window, hypothesis, words, sketch, hadPrompt: prompt.length > 0 };
  return request.partial ? { decoded } : { decoded, retry: { attempt, task, bias: biased?.bias } };
}
