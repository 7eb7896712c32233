import type { AudioWindow } from '../../audio/types.ts';
import { historyAfter } from '../language/history.ts';
import { beamSearch } from '../search/strategies.ts';
import type { DecodedText, WindowRequest } from '../types.ts';
import { retryDrafter } from './beam-drafts.ts';
import type { DecodingContext } from './context.ts';
import { decodeOnce, type Retry } from './first-attempt.ts';
import { withoutLoops } from './loops.ts';
import { RETRY_RULES } from './retries.ts';
import { bestPause, bestSplit, splitWindow } from './split.ts';

const RETRY_BEAMS = 5;

/** Encodes and decodes a window: in parts where its language changes, and again where `RETRY_RULES` say so. */
export async function decodeWindow(
  window: AudioWindow,
  request: WindowRequest,
  context: DecodingContext,
): Promise<DecodedText> {
  const { model, meter } = context;
  const { melBins } = model.dimensions;
  const mel = { rows: window.mel.length / melBins, width: melBins, data: window.mel };
  await meter.time('encoder', () => model.encode(mel));
  const first = await meter.time('decoder', () => decodeOnce(window, request, context));
  if ('changes' in first) return decodeParts(splitWindow(window, first.changes, melBins), request, context);
  const decoded = first.retry ? await retried(first.decoded, first.retry, request, context) : first.decoded;
  return withoutLoops(decoded, context.warnings);
}

async function retried(
  decoded: DecodedText,
  { attempt, task, bias }: Retry,
  request: WindowRequest,
  context: DecodingContext,
): Promise<DecodedText> {
  const { window } = attempt;
  const { melBins } = context.model.dimensions;
  for (const { sign, response, accepts } of RETRY_RULES) {
    if (!sign(attempt)) continue;
    if (response === 'split' || response === 'split at a pause') {
      const time = response === 'split' ? bestSplit(window, melBins) : bestPause(window);
      if (time === undefined) continue;
      const history = historyAfter(request.history, decoded);
      const prompt = { ...context.prompt, context: task.context };
      const parts = splitWindow(window, [time], melBins);
      const text = await decodeParts(parts, { ...request, history }, { ...context, prompt });
      return accepts(text, attempt) ? text : decoded;
    }
    return context.meter.time('decoder', async () => {
      const drafter = retryDrafter(context, attempt.hypothesis.tokens, attempt);
      const options = { strategy: beamSearch(Math.max(request.beams, RETRY_BEAMS)), bias, drafter, breakLoops: true };
      const hypothesis = await task.search(response === 'beam search' ? task.prompt : [], options);
      const words = await task.words(hypothesis, attempt.sketch);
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
): Promise<DecodedText> {
  const texts: DecodedText[] = [];
  const depth = (context.depth ?? 0) + 1;
  let [{ history }, { prompt }] = [request, context];
  for (const part of parts) {
    const own = { ...context, prompt, depth, onSketch: undefined };
    const text = await decodeWindow(part, { ...request, history, earlier: undefined }, own);
    texts.push(text);
    const next = historyAfter(history, text);
    prompt = { ...prompt, context: [...(next.current === history.current ? prompt.context : []), ...text.tokens] };
    history = next;
  }
  return {
    words: texts.flatMap(({ words }) => words),
    tokens: texts.flatMap(({ tokens }) => tokens),
    challenger: history.challenger,
  };
}
