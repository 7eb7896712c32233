import type { Warning } from '../errors.ts';
import { MAX_PASS_ROWS } from '../ops/ops.ts';
import type { SpecialTokens } from '../pack/types.ts';
import type { Model } from './model.ts';

/** The control tokens before a window's text. */
export function openingTokens(tokens: SpecialTokens, language: string, task: 'transcribe' | 'translate'): number[] {
  const settings = language in tokens.languages ? [tokens.languages[language], tokens[task]] : [];
  return [tokens.startOfTranscript, ...settings, tokens.noTimestamps];
}

/** The tokens that put `prompt` before the opening. Like Whisper, it keeps the end of one that is too long. */
export async function promptTokens(model: Model, prompt: string): Promise<{ tokens: number[]; warnings: Warning[] }> {
  const text = prompt.trim();
  if (text === '') return { tokens: [], warnings: [] };
  const limit = Math.min(Math.floor(model.dimensions.textPositions / 2) - 1, MAX_PASS_ROWS - 8);
  // No token is anywhere near this long on average, and a huge prompt must not be tokenized whole.
  const end = text.slice(-16 * limit);
  const all = (await model.vocabulary.encoder())(` ${end}`);
  const kept = all.slice(-limit);
  const message = `The prompt is longer than the model's ${limit} tokens, so only its end was used. Shorten it, and give names as phrases.`;
  return {
    tokens: [model.tokens.startOfPrevious, ...kept],
    warnings: kept.length < all.length || end !== text ? [{ code: 'prompt-shortened', message }] : [],
  };
}
