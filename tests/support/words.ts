/** The words of a text, half a second each. */
export function spoken(text, from = 0) {
  return text.split(' ').map((word, index) => ({
    text: word,
    spaceBefore: true,
    start: from + index / 2,
    end: from + (index + 1) / 2,
    confidence: 1,
  }));
}

/** Lower case, without punctuation. */
export const plain = (text) =>
  text
    .toLowerCase()
    .replace(/[^\p{L}\p{N}']+/gu, ' ')
    .trim();

/** How many words must be changed, added or dropped to turn one text into the other. */
export function wordErrors(expected, actual) {
  const words = plain(actual).split(' ');
  let edits = [...Array(words.length + 1).keys()];
  for (const word of plain(expected).split(' ')) {
    const next = [edits[0] + 1];
    for (const [at, other] of words.entries()) {
      next.push(Math.min(edits[at] + Number(word !== other), edits[at + 1] + 1, next[at] + 1));
    }
    edits = next;
  }
  return edits.at(-1);
}

/** Made-up words. */
export const strangers = (count) =>
  Array.from({ length: count }, (_, index) =>
    (index + 7000)
      .toString(12)
      .replace(/./g, (digit) => 'blorkuzimpfa'[Number.parseInt(digit, 12)] + 'aeiou'[index % 5]),
  );

/** The plain text of a transcript's words that start between two times. */
export function wordsBetween({ segments }, from, to) {
  const words = segments.flatMap(({ words }) => words).filter(({ start }) => start > from && start < to);
  return plain(words.map(({ text }) => text).join(' '));
}
