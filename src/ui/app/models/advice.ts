// Which other model to offer.
import { packFits } from '../../../pack/device-memory.ts';
import type { JobChoices } from '../library/types.ts';
import { familyOf } from './families.ts';
import type { ListedPack } from './packs.ts';

/** One of OpenAI's multilingual models. A fine-tune's name does not tell which languages it is good at. */
const GENERAL = /^((faster-)?whisper-)?(tiny|base|small|medium|turbo|large(-v\d)?(-turbo)?)(-compact)?(@.+)?$/i;

const costOf = (pack: ListedPack): number => familyOf(pack)?.cost ?? Number.NaN;
const [TINY, BASE, SMALL] = ['tiny', 'base', 'small'].map((name) => costOf({ name, folder: name }));

/** A rule of thumb, and no measurement: the languages that each size serves fairly well. */
const SERVED: [cost: number, languages: string][] = [
  [TINY, 'en'],
  [BASE, 'de es it pt'],
  [SMALL, 'ar ca cs da el fi fr hi hr id ja ko ms nl no pl ro ru sk sv th tl tr uk vi zh'],
];

/** The general models among `packs` that fit this device, fastest first. Equals keep their order. */
const offerable = (packs: readonly ListedPack[]): ListedPack[] =>
  packs.filter(({ name, bytes = 0 }) => GENERAL.test(name) && packFits(bytes)).sort((a, b) => costOf(a) - costOf(b));

/** If `own` serves a language poorly, the smallest of `packs` that serves it well, or else the largest. */
export function betterPack(
  own: ListedPack,
  packs: readonly ListedPack[],
  { language: tag, translate }: JobChoices,
): ListedPack | undefined {
  const [language] = tag.split('-');
  const least = SERVED.find(([, languages]) => languages.split(' ').includes(language))?.[0] ?? SMALL + 1;
  if (['auto', 'und'].includes(language) || !GENERAL.test(own.name) || costOf(own) >= least) return undefined;
  const larger = offerable(packs).filter(
    (pack) =>
      costOf(pack) > costOf(own) &&
      (pack.languages?.includes(language) ?? true) &&
      (!translate || familyOf(pack)?.translates),
  );
  const wanted = Math.min(Math.max(least, SMALL), Math.max(...larger.map(costOf)));
  return larger.find((pack) => costOf(pack) >= wanted);
}

/** The largest of `packs` that is smaller than `own`. If its size is unknown, it is taken for `small`. */
export function smallerPack(own: ListedPack, packs: readonly ListedPack[]): ListedPack | undefined {
  const smaller = offerable(packs).filter((pack) => costOf(pack) < (costOf(own) || SMALL));
  return smaller.find((pack) => costOf(pack) === Math.max(...smaller.map(costOf)));
}
