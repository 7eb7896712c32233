// The lists that the judge learns from. Each has other phrases, which many clips share, and some of a clip's own.

import { readSet, readTable } from '../../bench/harness/corpus.ts';
import { otherNames, otherTitles, pickFrom, seeded, spokenNames, worldNames } from '../../bench/harness/name-lists.ts';
import { PhraseList } from '../../src/phrases/list.ts';
import { PhraseLists } from '../../src/phrases/lists.ts';
import { indexBlock } from '../../src/phrases/lookup/block.ts';
import { packPhrases } from '../../src/phrases/packed.ts';

export interface Clip {
  id: string;
  language: string;
  /** What was said, in lower case, and which of those words are rare. */
  words: string[];
  rare: string[];
}

export interface ListKind {
  name: string;
  /** How many words the clip's own phrases have. */
  length: number;
  others: PhraseList;
  /** The share of those phrases that are swapped for a decoy. */
  decoys: number;
}

async function kindOf(name: string, length: number, others: string[], decoys = 0.1): Promise<ListKind> {
  return { name, length, decoys, others: (await new PhraseLists().get(await packPhrases(others))) as PhraseList };
}

/** For clips in English. */
export async function englishKinds(clips: readonly Clip[]): Promise<ListKind[]> {
  const [random, said] = [seeded(1), new Set(clips.flatMap(({ words }) => words))];
  const rare = readTable('biasing/all_rare_words.txt').flatMap(([word]) => (said.has(word) ? [] : word));
  const text = readSet('train/train-clean-5').flatMap(({ reference }) => reference.toLowerCase().split(' '));
  const some = (count: number, pick: () => string): string[] => Array.from({ length: count }, pick);
  const words = (count: number): string[] => some(count, () => pickFrom(rare, random));
  const runs = (count: number, length: number): string[] =>
    some(count, () => {
      const at = Math.floor(random() * (text.length - length));
      return text.slice(at, at + length).join(' ');
    });
  // As a benchmark's list has the names of its other clips.
  const alike = (count: number): string[] =>
    runs(count, 2).map((run) => run.replace(random() < 0.5 ? /^\S+/ : /\S+$/, pickFrom(rare, random)));
  return [
    await kindOf('30 words', 1, words(30), 0.25),
    await kindOf('1,000 words', 1, words(1000), 0.2),
    await kindOf('20,000 words', 1, words(20_000)),
    await kindOf('1,000 names', 2, [...otherNames(500, rare, random), ...alike(400), ...runs(100, 2)], 0.2),
    await kindOf('200,000 names', 2, [...otherNames(200_000, rare, random), ...alike(500)], 0.05),
    await kindOf('a million names', 2, [...otherNames(998_000, rare, random), ...alike(1000)], 0.05),
    await kindOf('200,000 titles', 3, [...otherTitles(200_000, rare, text, random), ...runs(3000, 3)]),
    await kindOf('words among 100,000 names', 1, [...otherNames(100_000, rare, random), ...words(300)]),
    await kindOf('100,000 names with common words', 2, [...otherNames(70_000, rare, random), ...alike(30_000)]),
  ];
}

/** For clips in another language, which take one another's rare words as distractors. */
export async function kindsIn(language: string, clips: readonly Clip[]): Promise<ListKind[]> {
  const [names, rare] = [worldNames(language), [...new Set(clips.flatMap((clip) => clip.rare))]];
  return [
    await kindOf(`${language}: 50 words`, 1, names.slice(0, 50), 0.3),
    await kindOf(`${language}: 1,000 words`, 1, [...rare, ...names], 0),
    await kindOf(`${language}: 1,000 names`, 2, names, 0.2),
  ];
}

/** A word that was not said, but is near one that was: another form of it, or another name with some of its letters. */
function decoyOf(word: string, others: readonly string[], random: () => number): string {
  const [other, cut] = [pickFrom(others, random), Math.ceil(word.length / 2)];
  const decoys = [word.slice(0, -1), word + other.slice(-1), word.slice(0, -1) + other.slice(-1)];
  const blends = [word.slice(0, cut) + other.slice(-cut), other.slice(0, cut) + word.slice(cut)];
  return pickFrom([...decoys, ...blends, ...blends], random);
}

/** A clip's list of one kind, and those of its rare words that are in it. */
export async function listFor(clip: Clip, { length, others, decoys }: ListKind, random: () => number) {
  const listed = new Set(clip.rare);
  const sample = others.blocks[0].text.slice(0, 5000).match(/\p{L}+/gu) ?? [];
  const own = spokenNames(clip.words, clip.rare, length).map((name) => {
    const words = name.split(' ');
    const isDecoy = random() < decoys;
    if (isDecoy) for (const word of words) listed.delete(word);
    const spelled = words.map((word) => (isDecoy && clip.rare.includes(word) ? decoyOf(word, sample, random) : word));
    return spelled.join(clip.language === 'zh' ? '' : ' ');
  });
  const text = await packPhrases(own);
  const block = { text, index: indexBlock(text, others.pronouncer) };
  // The judge needs no trie, so the list's own text is left out.
  return { list: new PhraseList('', [...others.blocks, block], others.pronouncer), listed };
}
