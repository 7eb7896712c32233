import { capitalized } from '../../../languages/case.ts';
import { joinTexts } from '../../../transcript/join.ts';
import { placedWords } from '../../../transcript/segment-words.ts';
import { SENTENCE_END } from '../../../transcript/segments.ts';
import type { Segment } from '../../../transcript/types.ts';
import { bare, splitWords } from '../../components/transcript/edit-segment.ts';
import { retype } from '../../components/transcript/line-edits.ts';
import type { LineChange, Lines } from '../../components/transcript/lines.ts';

/** By language, since “um” is a word in German and Portuguese, and “er” in Dutch. */
const FILLERS = new Map(
  Object.entries({
    en: /^(u+h+|u+h*m+|erm?)$/,
    de: /^(äh+m*|öh+m*|ehm)$/,
    es: /^(eh+m+|em+)$/,
    fr: /^(euh+|heu+)$/,
    it: /^ehm+$/,
    nl: /^(eh+m*|uh+m*|euh+m*)$/,
    pt: /^(ahn|hum+)$/,
    ru: /^(э+|э-э|эм+)$/,
    sv: /^(eh+m*|öh+m*)$/,
  }),
);
/** With one of these after it, “uh” means yes, no or alarm. */
const SECOND_HALF = /^(huh|oh)$/;
/** No clause ends in one of these words, so a comma between it and a filler is removed with the filler. */
const LEADS_ON =
  /^(a|an|the|my|your|his|our|their|i|we|he|she|they|and|but|or|of|to|in|at|for|with|from|about|is|was|are|were|i'm|it's)$/;

/** A word with a capital, unless it has one further in, as `iPhone` does. */
const asOpening = (word: string, language: string | undefined): string =>
  /\p{Lu}/u.test(word) ? word : capitalized(word, language);

/** A recording's first segment, which Whisper often writes as if it went on from another. A listed phrase stays as listed. */
export function withCapital(segment: Segment, language = segment.language): Segment {
  const [[word, at] = []] = placedWords(segment);
  if (!word || word.phrase) return segment;
  const text = asOpening(word.text, language);
  const words = segment.words?.map((other) => (other === word ? { ...word, text } : other));
  return { ...segment, words, text: segment.text.slice(0, at) + segment.text.slice(at).replace(word.text, () => text) };
}

const isFiller = (word: string, next: string | undefined, fillers: RegExp): boolean =>
  // “ER” and “UM” are abbreviations.
  fillers.test(bare(word).replace(/^./, (initial) => initial.toLowerCase())) && !SECOND_HALF.test(bare(next ?? ''));

/** A line's words without its fillers. What a filler held for the sentence, a capital or a full stop, is passed on. */
function withoutFillers(words: string[], language: string, fillers: RegExp): string[] {
  const kept: string[] = [];
  let [opening, owesCapital] = ['', false];
  for (const [at, word] of words.entries()) {
    if (!isFiller(word, words[at + 1], fillers)) {
      kept.push(opening + (owesCapital ? asOpening(word, language) : word));
      [opening, owesCapital] = ['', false];
      continue;
    }
    const [before, after] = word.replace(/^[([](.*)[)\]]/, '$1').split(bare(word));
    const last = kept.at(-1);
    opening += before;
    if (last === undefined || SENTENCE_END.test(last)) owesCapital ||= /\p{Lu}/u.test(word);
    else if (!/^(,|\.\.\.|…|-+|—)?$/.test(after) && !opening) kept[kept.length - 1] = last.replace(/,$/, '') + after;
    else if (language === 'en' && LEADS_ON.test(last.toLowerCase().slice(0, -1)))
      kept[kept.length - 1] = last.replace(/,$/, '');
  }
  return kept;
}

/** Takes the sounds of hesitation out of a transcript. `languageOf` gives the language that a line is written in. */
export function fillerRemoval(
  lines: Lines,
  languageOf: (line: Segment) => string,
): { changes: LineChange[]; removed: number } {
  const changes: LineChange[] = [];
  let removed = 0;
  for (const [index, line] of lines.segments.entries()) {
    const [language, words] = [languageOf(line), splitWords(line.text)];
    const fillers = FILLERS.get(language);
    const kept = fillers ? withoutFillers(words, language, fillers) : words;
    if (kept.length === words.length) continue;
    removed += words.length - kept.length;
    changes.push(kept.length ? retype(lines, index, joinTexts(kept)).changes[0] : [lines.keys[index], undefined]);
  }
  return { changes, removed };
}
