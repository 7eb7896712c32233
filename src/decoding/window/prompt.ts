import type { Warning } from '../../errors.ts';
import type { Model } from '../../model/model.ts';
import { MAX_PASS_ROWS } from '../../ops/ops.ts';
import { warnOf } from '../adapters.ts';
import { CONTEXT_TOKENS } from '../thresholds.ts';

/** What may go before a window's opening. */
export interface Prompt {
  /** The user's own. */
  given: readonly number[];
  /** What was said before the window. */
  context: readonly number[];
}

export const NO_PROMPT: Prompt = { given: [], context: [] };
export const withoutContext = ({ given }: Prompt): Prompt => ({ given, context: [] });

const promptLimit = ({ dimensions }: Model): number =>
  Math.min(Math.floor(dimensions.textPositions / 2) - 1, MAX_PASS_ROWS - 24);

/** The tokens that go before the opening. The context takes whatever room the user's prompt leaves. */
export function promptTokens(model: Model, { given, context }: Prompt): number[] {
  const room = Math.min(CONTEXT_TOKENS, promptLimit(model) - given.length);
  const tokens = [...given, ...context.slice(Math.max(0, context.length - room))];
  return tokens.length > 0 ? [model.tokens.startOfPrevious, ...tokens] : [];
}

async function tokensOf({ vocabulary }: Model, text: string): Promise<number[]> {
  return text === '' ? [] : (await vocabulary.encoder())(` ${text}`);
}

/** Like Whisper, it keeps the end of a prompt that is too long. */
export async function givenTokens(model: Model, prompt: string, warnings: Warning[]): Promise<number[]> {
  const [text, limit] = [prompt.trim(), promptLimit(model)];
  // No token is anywhere near this long on average, and a huge prompt must not be tokenized whole.
  const end = text.slice(-16 * limit);
  const all = await tokensOf(model, end);
  if (all.length > limit || end !== text) {
    const message = `The prompt is longer than the model's ${limit} tokens, so only its end was used. Shorten it, and give names as phrases.`;
    warnings.push({ code: 'prompt-shortened', message });
  }
  return all.slice(-limit);
}

/** If the tokenizer cannot be loaded, the job goes on without context. */
export async function contextTokens(model: Model, context: string, warnings: Warning[]): Promise<number[]> {
  const warn = warnOf(warnings, 'The text was decoded without the words before it as context.');
  return (await tokensOf(model, context).catch(warn)) ?? [];
}
