import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { SPEECH_DIR } from '../../scripts/speech.ts';
import { errorRate } from '../harness/alignment.ts';
import { withTab } from '../harness/browser.ts';
import { EVAL_SETS, type Recording, readSet, readTable, spread } from '../harness/corpus.ts';
import { fixed, inTurn, median, type Row, type Suite } from '../harness/report.ts';
import { normalize } from '../harness/scoring.ts';
import { positive } from '../harness/settings.ts';

const LISTS = ['100', '1000', '20000', '100000', 'unrelated'];
const UNRELATED_SIZE = 3000;

/** Phrases for a run over some clips: those of each clip, and those that all share. */
interface List {
  label: string;
  own: string[][];
  shared: string[];
}

const wordsOf = ({ reference }: Recording): string[] => reference.toLowerCase().split(' ');

/** Rare words that are said nowhere in a set, in a fixed random order. */
function distractorsFor(set: string): string[] {
  const said = new Set(readSet(set).flatMap(wordsOf));
  return readTable('biasing/all_rare_words.txt')
    .filter(([word]) => !said.has(word))
    .map(([word]) => ({ word, rank: createHash('sha256').update(word).digest().readUIntBE(0, 6) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ word }) => word);
}

/** Each clip's rare words, and its list with 100 distractors where one is published. */
function listedWords(
  set: string,
  clips: Recording[],
  common: Set<string>,
): { rare: string[][]; published?: string[][] } {
  const file = `biasing/${basename(set)}.100.tsv`;
  if (!existsSync(join(SPEECH_DIR, file))) {
    return { rare: clips.map((clip) => [...new Set(wordsOf(clip))].filter((word) => !common.has(word))) };
  }
  const rows = new Map(readTable(file).map((row) => [row[0], row]));
  const column = (index: number): string[][] => clips.map(({ id }) => JSON.parse(rows.get(id)?.[index] ?? '[]'));
  return { rare: column(2), published: column(3) };
}

function listsFor(set: string, names: string[], { rare, published }: ReturnType<typeof listedWords>): List[] {
  const distractors = distractorsFor(set);
  const lists = names.map((name): List => {
    if (name === 'unrelated') {
      return { label: `${UNRELATED_SIZE} unrelated`, own: [], shared: distractors.slice(0, UNRELATED_SIZE) };
    }
    if (name === '100' && published) return { label: '100 distractors', own: published, shared: [] };
    const shared = distractors.slice(0, positive('lists', name));
    return { label: `${shared.length} distractors`, own: rare, shared };
  });
  return [{ label: 'none', own: [], shared: [] }, ...lists];
}

/** Errors on listed words (B-WER) and on the rest (U-WER), as Le et al. (2021) count them, for lists of several sizes. */
export const biasing: Suite = ({ sotto, variants, sets = EVAL_SETS, limit, lists: names = LISTS }) =>
  withTab(sotto, async (tab) => {
    const common = new Set(readTable('biasing/common_words_5k.txt').flat());
    const rows: Row[] = [];
    const details = [];
    for (const set of sets) {
      const clips = spread(readSet(set), limit);
      const listed = listedWords(set, clips, common);
      const lists = listsFor(set, names, listed);
      const references = normalize(clips.map(({ reference }) => reference));
      // The normaliser turns "wizard's" into "wizard is", and "is" is no listed word.
      const rare = normalize(listed.rare.map((words) => words.join(' '))).map(
        (words) => new Set(words.filter((word) => !common.has(word))),
      );
      for (const { label, options } of variants) {
        let unbiased: number[] | undefined;
        for (const { label: list, own, shared } of lists) {
          await tab.call('setDistractors', shared);
          const transcribe = ([index, { url }]: [number, Recording]) =>
            tab.call('transcribe', url, { ...options, phrases: own[index] });
          const firstUse = await transcribe([0, clips[0]]);
          const transcripts = await inTurn(`${set}, ${label}, list: ${list}`, [...clips.entries()], transcribe);
          const heard = normalize(transcripts.map(({ text }) => text));
          const [biased, other] = [true, false].map((isListed) =>
            errorRate(references, heard, (word, index) => rare[index].has(word) === isListed),
          );
          unbiased ??= [biased, other];
          rows.push({
            set,
            options: label,
            list,
            'WER %': fixed(errorRate(references, heard), 2),
            'B-WER %': fixed(biased, 2),
            'B-WER falls by, %': fixed(100 * (1 - biased / unbiased[0]), 0),
            'U-WER %': fixed(other, 2),
            'U-WER rises by': fixed(other - unbiased[1], 2),
            'median ms a clip': fixed(median(transcripts.map(({ stats }) => stats.ms.total)), 0),
            'ms on phrases at first use': fixed(firstUse.stats.ms.phrases, 0),
          });
          const results = clips.map(({ id, reference }, index) => {
            const { text, stats } = transcripts[index];
            return { id, reference, rare: listed.rare[index], text, stats };
          });
          details.push({ set, options: label, list, results });
        }
      }
    }
    return { tables: [{ title: 'Bias phrases', rows }], details };
  });
