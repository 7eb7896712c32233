// Lists as people have them, made from words alone: a clip's rare words become names, and other words the distractors.

/** Numbers from 0 up to 1 that depend only on `seed`. */
export function seeded(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    return (Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97) >>> 0) / 2 ** 32;
  };
}

export const pickFrom = <Item>(items: readonly Item[], random: () => number): Item =>
  items[Math.floor(random() * items.length)];

/**
 * Names of `length` words, as they stand in `words`, that hold all the `rare` ones. A rare word is joined by its rare
 * neighbour if it has one, and otherwise by the word before or after it, in turn.
 */
export function spokenNames(words: readonly string[], rare: readonly string[], length: number): string[] {
  const names: string[] = [];
  for (let at = 0; at < words.length; at++) {
    if (!rare.includes(words[at])) continue;
    const leads = rare.includes(words[at + 1]) || (at + words.length) % 2 === 0;
    const first = Math.max(0, Math.min(words.length - length, leads ? at : at - length + 1));
    names.push(words.slice(first, first + length).join(' '));
    at = first + length - 1;
  }
  return [...new Set(names)];
}

/** Names of two rare words. */
export function otherNames(count: number, rare: readonly string[], random: () => number): string[] {
  return Array.from({ length: count }, () => `${pickFrom(rare, random)} ${pickFrom(rare, random)}`);
}

/** Titles of three words: a rare one, and two that stand together in `text`. So their common words do match speech. */
export function otherTitles(count: number, rare: readonly string[], text: readonly string[], random: () => number) {
  return Array.from({ length: count }, () => {
    const at = Math.floor(random() * (text.length - 1));
    return text
      .slice(at, at + 2)
      .toSpliced(Math.floor(3 * random()), 0, pickFrom(rare, random))
      .join(' ');
  });
}

const LETTERS = [...'abcdefghijklmnopqrstuvwxyz'];

/** The names of the world's countries, languages and currencies in a language, as Node's own data has them. */
export function worldNames(language: string): string[] {
  const pairs = LETTERS.flatMap((first) => LETTERS.map((second) => first + second));
  const named = (type: Intl.DisplayNamesType, codes: string[]): string[] => {
    const names = new Intl.DisplayNames(language, { type, fallback: 'none' });
    return codes.flatMap((code) => names.of(type === 'region' ? code.toUpperCase() : code) ?? []);
  };
  const triples = pairs.flatMap((pair) => LETTERS.map((last) => pair + last));
  const names = [
    ...named('region', pairs),
    ...named('language', [...pairs, ...triples]),
    ...named('currency', Intl.supportedValuesOf('currency')),
  ];
  return [...new Set(names)].filter((name) => /^[\p{L} -]{2,}$/u.test(name));
}
