import { spokenForms } from './fold.ts';
import { unpackPhrase } from './packed.ts';
import { PhraseIndex } from './phrase-index.ts';

const LISTS_KEPT = 3;
/** Past this, a bonus starts to put phrases where nothing like them was said. */
const GREATEST_BONUS = 9;

/** Each phrase of a long list is less likely to be spoken, and a short phrase fits too much by chance. */
function bonusFor(boost: number, key: string, listSize: number): number {
  const plain =
    Math.min(5, 9 - Math.log10(listSize) * 1.3) * Math.min(1, (/^[ -~]*$/.test(key) ? key.length : 2 * key.length) / 5);
  return Math.min(GREATEST_BONUS, boost < 1 ? plain * boost : plain + 1.7 * Math.log(boost));
}

function buildIndex(packed: string): PhraseIndex {
  const phrases = packed
    .split('\n')
    .map(unpackPhrase)
    .filter(({ phrase, boost }) => phrase !== '' && boost > 0);
  return new PhraseIndex(
    phrases.flatMap(({ phrase, boost, soundsLike }) =>
      [phrase, ...soundsLike]
        .flatMap(spokenForms)
        .map((key) => ({ key, phrase, bonus: bonusFor(boost, key, phrases.length) })),
    ),
  );
}

/** Prepared phrase lists, the latest few of which are kept. */
export class PhraseLists {
  #recent: { packed: string; index: PhraseIndex }[] = [];

  get(packed: string): PhraseIndex | undefined {
    if (packed === '') return undefined;
    const list = this.#recent.find((known) => known.packed === packed) ?? { packed, index: buildIndex(packed) };
    this.#recent = [list, ...this.#recent.filter((known) => known !== list)].slice(0, LISTS_KEPT);
    return list.index;
  }
}
