// Removes the bullets, numbers and other markup of lists that were copied from documents, chats and notes.

/** ASCII marks need a space after them, as in `-ology` they are part of the phrase. U+F0xx are Word's bullets. */
const BULLET = /^\s*(?:[-*+>–—]\s+|o\t|[•◦▪▫‣⁃·∙●○■□◆◇★☆►▶➢➤→・☐☑☒✓✔✅⬜\uf0a7\uf0b7\uf0d8\uf0fc]\ufe0f?\s*)/;
const CHECK_BOX = /^\s*\[[ xX✓]?\]\s+/;
/** `1.`, `1)`, `(1)`, `1:`, `1 -`, `1、`, `a)`, `a.` or `①`. A digit may not follow at once, as in `3.5` and `10:30`. */
const NUMBER = /^\s*(?:[(（]?(\d{1,6})(?:[.):、．）](?!\d)| [-–] )|\(?([a-zA-Z])\)\s|([a-z])\.\s|([①-⑳]))\s*/;
const MAX_NESTED_MARKS = 4;

function numberOf(line: string): number | undefined {
  const [, digits, ...symbols] = NUMBER.exec(line) ?? [];
  return digits ? Number(digits) : symbols.find(Boolean)?.charCodeAt(0);
}

/** Numbers are markup only if they count up, so `1. FC Köln` stays whole, or if every line has one, as in Markdown. */
function isNumbered(lines: readonly string[]): boolean {
  const numbers = lines.filter((line) => line.trim()).map(numberOf);
  const found = numbers.filter((number) => number !== undefined);
  if (found.some((number, index) => found[index + 1] === number + 1)) return true;
  return found.length >= 3 && found.length === numbers.length;
}

/** Takes bold, italic or code marks off text that they enclose. */
export const withoutEmphasis = (text: string): string => text.replace(/^(\*\*|[*`])([^*`]+)\1(?=$|[,;:])/, '$2');

/** The lines without their bullets, numbers and check boxes. In a list that has such marks, a title is blanked. */
export function withoutMarks(lines: readonly string[]): readonly string[] {
  const marks = isNumbered(lines) ? [BULLET, NUMBER, CHECK_BOX] : [BULLET, CHECK_BOX];
  const bare = lines.map((line) => {
    let rest = /^\s*([-*_•]|[-*_]{3,})\s*$/.test(line) ? '' : line;
    for (let count = 0; count < MAX_NESTED_MARKS; count++) {
      const before = rest;
      // One number at most, so that `2. 1. FC Köln` keeps its own.
      for (const mark of marks) if (mark !== NUMBER || count === 0) rest = rest.replace(mark, '');
      if (rest === before) break;
    }
    return rest === line ? line : withoutEmphasis(rest.trim());
  });
  if (bare.every((line, index) => line === lines[index])) return lines;
  return bare.map((line) => (isTitle(line) ? '' : line));
}

export const isTitle = (line: string): boolean => /[:：](\*\*)?$/.test(line.trimEnd());
