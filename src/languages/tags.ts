// What a language tag, such as `pt-BR` or `zh-Hant`, means to Whisper.
import type { ChineseScript } from './chinese/convert.ts';
import { codeOfName } from './names.ts';

/** Tags that browsers use, and Whisper's codes for the same languages. */
const ALIASES = new Map(Object.entries({ nb: 'no', jv: 'jw', fil: 'tl', iw: 'he', cmn: 'zh', mandarin: 'zh' }));

const subtagsOf = (tag: string): string[] => tag.trim().toLowerCase().split(/[-_]/);

export const isChinese = (code: string | undefined): boolean => code === 'zh' || code === 'yue';

/** Whisper's code for a tag or an English name, whether or not a model knows it. */
function whisperCode(tag: string): string {
  const [primary] = subtagsOf(tag);
  return ALIASES.get(primary) ?? codeOfName(primary) ?? primary;
}

/** The one of a model's `languages` that serves a tag. Models from before large-v3 write Cantonese as Chinese. */
export function codeAmong(languages: readonly string[], tag: string): string | undefined {
  const code = whisperCode(tag);
  return [code, ...(code === 'yue' ? ['zh'] : [])].find((own) => languages.includes(own));
}

/** The script that a Chinese tag names or implies. A bare `zh` implies none. */
export function chineseScriptOf(tag: string): ChineseScript | undefined {
  const [code, [, ...rest]] = [whisperCode(tag), subtagsOf(tag)];
  const has = (...subtags: string[]): boolean => rest.some((own) => subtags.includes(own));
  if (!isChinese(code)) return undefined;
  if (has('hans', 'hant')) return has('hans') ? 'Hans' : 'Hant';
  if (has('cn', 'sg', 'my')) return 'Hans';
  return has('tw', 'hk', 'mo') || code === 'yue' ? 'Hant' : undefined;
}
