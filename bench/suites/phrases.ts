import { EVAL_SETS, readSet, secondsOf, spread } from '../harness/corpus.ts';
import { distractorsFor, RareWords } from '../harness/rare-words.ts';
import { fixed, type Row, type Suite, sum } from '../harness/report.ts';
import { oneOf, positive } from '../harness/settings.ts';
import { askWorker } from '../harness/worker.ts';
import type { ClipResult, Parts, PhrasesAnswer, PhrasesRequest } from '../workers/phrases.ts';

const TIMED_PHRASES = 20_000;
const PARTS = {
  trie: ['trie over the whole list', 'whole list'],
  flat: ['trie over the top 32 by phrase attention', { rerank: false, wholeList: false }],
  spots: ['spots of the top 32 after re-ranking', { wholeList: false }],
  default: ['those, and the whole list (default)', {}],
  attention: ['word-piece attention alone', { rerank: false, trie: false, attention: true }],
  both: ['the default, and word-piece attention', { attention: true }],
} satisfies Record<string, [label: string, parts: Parts]>;
const CASES = Object.keys(PARTS) as (keyof typeof PARTS)[];

/** The share of some words, in percent, that were found. */
function recall(words: string[][], found: string[][]): string | undefined {
  const hits = sum([...words.entries()], ([clip, own]) => own.filter((word) => found[clip].includes(word)).length);
  return fixed((100 * hits) / sum(words, ({ length }) => length), 1);
}

function recalls(clips: ClipResult[], rare: string[][], list: number): Row {
  const unseen = clips.map((clip) => clip.unseen);
  const [shortlisted, retrieved] = (['shortlisted', 'retrieved'] as const).map((stage) =>
    clips.map(({ lists }) => lists[list][stage]),
  );
  return {
    'in the top 256 by phrase attention, %': recall(rare, shortlisted),
    'in the top 32, %': recall(rare, retrieved),
    'unseen words': sum(unseen, ({ length }) => length),
    'unseen in the top 256, %': recall(unseen, shortlisted),
    'unseen in the top 32, %': recall(unseen, retrieved),
  };
}

/** What each part of biasing contributes, how many spoken phrases are retrieved, and what the networks cost. */
export const phrases: Suite = async ({ sotto, sets = EVAL_SETS, limit, lists: names = ['3000'], cases = CASES }) => {
  const chosen = cases.map((name) => PARTS[oneOf('case', name, CASES)]);
  const [parts, found, times]: Row[][] = [[], [], []];
  const details = [];
  for (const set of sets) {
    const clips = spread(readSet(set), limit);
    const [words, distractors] = [new RareWords(set, clips), distractorsFor(set)];
    const distances = await Promise.all(clips.map(async (clip) => Math.abs((await secondsOf(clip)) - 10)));
    const { url } = clips[distances.indexOf(Math.min(...distances))];
    const answer = await askWorker<PhrasesRequest, PhrasesAnswer>('bench/workers/phrases.ts', {
      model: sotto.model,
      clips: clips.map((clip, index) => ({ url: clip.url, rare: words.rare[index] })),
      lists: names.map((name) => ({
        distractors: distractors.slice(0, positive('lists', name)),
        recipes: chosen.map(([, recipe]) => recipe),
      })),
      timed: { url, distractors: distractors.slice(0, TIMED_PHRASES) },
    });
    details.push({ set, ...answer });
    const labels = ['no list', ...chosen.map(([label]) => label)];
    for (const [list, name] of names.entries()) {
      const texts = answer.clips.map(({ plain, lists }) => [plain, ...lists[list].texts]);
      const rates = words.compare(labels.map((_, run) => texts.map((own) => own[run])));
      parts.push(...labels.map((label, run) => ({ set, distractors: name, parts: label, ...rates[run] })));
      found.push({ set, distractors: name, ...recalls(answer.clips, words.rare, list) });
    }
    times.push({
      set,
      'a new list': fixed(answer.ms?.newList, 0),
      'one more phrase': fixed(answer.ms?.edit, 0),
      'retrieval and context encoding': fixed(answer.ms?.retrieval, 1),
      'context-encoding every phrase': fixed(answer.ms?.everyPhrase, 0),
    });
  }
  const tables = [
    { title: 'Parts of biasing', rows: parts },
    { title: 'Recall of spoken phrases', rows: found },
    { title: `Milliseconds, with ${TIMED_PHRASES} phrases and a 10 s clip`, rows: times },
  ];
  return { tables, details };
};
