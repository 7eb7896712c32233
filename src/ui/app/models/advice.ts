// Which other model to offer.
import { engine } from './engine.ts';
import { familyOf } from './families.ts';
import type { ListedPack } from './packs.ts';

const [TINY, BASE, SMALL] = ['tiny', 'base', 'small'].map((name) => familyOf({ name, folder: name })?.cost ?? 0);

/** A rule of thumb, and no measurement: the languages that each size serves fairly well. */
const SERVED: [cost: number, languages: string][] = [
  [TINY, 'en'],
  [BASE, 'de es it pt'],
  [SMALL, 'ar ca cs da el fi fr hi hr id ja ko ms nl no pl ro ru sk sv th tl tr uk vi zh'],
];

const costOf = (pack: ListedPack): number => familyOf(pack)?.cost ?? Number.NaN;

/** Those that need no download from the hub come first among equals. */
const cheapestFirst = (): ListedPack[] =>
  [...engine.packs, ...engine.offers].filter(costOf).toSorted((a, b) => costOf(a) - costOf(b));

/** The smallest model that serves a language well, if the chosen one does not. */
export function betterPackFor(tag: string): ListedPack | undefined {
  const [language] = tag.split('-');
  const least = SERVED.find(([, languages]) => languages.split(' ').includes(language))?.[0] ?? SMALL + 1;
  const own = costOf(engine.pack);
  // A fine-tune serves its own language, however small it is.
  const isServed = own >= least || engine.abilities().defaultLanguage === language;
  if (isServed || ['auto', 'und'].includes(language)) return undefined;
  const knows = (pack: ListedPack): boolean =>
    !pack.name.endsWith('.en') && (pack.languages?.includes(language) ?? true);
  return cheapestFirst().find((pack) => costOf(pack) >= Math.max(least, SMALL) && costOf(pack) > own && knows(pack));
}

/** The largest model that is smaller than the chosen one. If that one's size is unknown, it is taken for `small`. */
export function smallerPack(): ListedPack | undefined {
  const smaller = cheapestFirst().filter((pack) => costOf(pack) < (costOf(engine.pack) || SMALL));
  return smaller.find((pack) => costOf(pack) === Math.max(...smaller.map(costOf)));
}
