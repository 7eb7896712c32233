import type { Warning } from '../../errors.ts';
import { scriptFor } from '../../languages/chinese/script.ts';
import { openersIn } from '../../languages/openers.ts';
import type { Model } from '../../model/model.ts';
import { MAX_PASS_ROWS } from '../../ops/ops.ts';
import type { Capabilities } from '../../pack/types.ts';
import { warnOf } from '../adapters.ts';
import { CONTEXT_TOKENS } from '../thresholds.ts';
import type { WindowRequest } from '../types.ts';

/** What may go before a window's opening. */
export interface Prompt {
  /** The user's own. */
  given: readonly number[];
  /** What was said before the window. */
  context: readonly number[];
  /** By language: the sentence that goes before both. */
  openers?: Record<string, readonly number[]>;
}

export const NO_PROMPT: Prompt = { given: [], context: [] };
export const withoutContext = (prompt: Prompt): Prompt => ({ ...prompt, context: [] });

const promptLimit = ({ dimensions }: Model): number =>
  Math.min(Math.floor(dimensions.textPositions / 2) - 1, MAX_PASS_ROWS - 24);

/** The tokens that go before the opening. The context takes whatever room the rest leaves. */
export function promptTokens(model: Model, { given, context, openers }: Prompt, language: string): number[] {
  const first = [...(openers?.[language] ?? []), ...given].slice(-promptLimit(model));
  const room = Math.min(CONTEXT_TOKENS, promptLimit(model) - first.length);
  const tokens = [...first, ...context.slice(Math.max(0, context.length - room))];
  return tokens.length > 0 ? [model.tokens.startOfPrevious, ...tokens] : [];
}

async function tokensOf({ vocabulary }: Model, text: string): Promise<number[]> {
  return text === '' ? [] : (await vocabulary.encoder())(` ${text}`);
}

/** Like Whisper, it keeps the end of a prompt that is too long. */
async function givenTokens(model: Model, prompt: string, warnings: Warning[]): Promise<number[]> {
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

/** The prompt of each window of a request. If the tokenizer cannot be loaded, only the user's own prompt fails the job. */
export async function promptsFor(
  model: Model,
  request: WindowRequest,
  { takesContext = true, defaultLanguage }: Capabilities,
  warnings: Warning[],
): Promise<Prompt[]> {
  const { language, task, contexts = [] } = request;
  const warn = warnOf(warnings, 'The text was decoded without the words before it as context.');
  const ifPossible = async (text: string) => (takesContext && (await tokensOf(model, text).catch(warn))) || [];
  const given = await givenTokens(model, request.prompt, warnings);
  const openers: Prompt['openers'] = {};
  // A fine-tune has its own way of writing its language.
  for (const [code, text] of Object.entries(
    task === 'transcribe' && !defaultLanguage ? openersIn(await scriptFor(request)) : {},
  )) {
    if ((language ?? code) === code && code in model.tokens.languages) openers[code] = await ifPossible(text);
  }
  return Promise.all([...contexts, ''].map(async (text) => ({ given, openers, context: await ifPossible(text) })));
}
