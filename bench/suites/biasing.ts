import { withTab } from '../harness/browser.ts';
import { EVAL_SETS, type Recording, readSet, spread } from '../harness/corpus.ts';
import { distractorsFor, RareWords } from '../harness/rare-words.ts';
import { inTurn, type Row, type Suite } from '../harness/report.ts';
import { positive } from '../harness/settings.ts';
import type { Sketched } from '../page/sotto.ts';

const LISTS = ['100', '1000', '20000', 'unrelated'];
const UNRELATED_SIZE = 3000;

/** Phrases for a run over some clips: those of each clip, and those that all share. */
interface List {
  label: string;
  own: string[][];
  shared: string[];
}

function listsFor(set: string, names: string[], { rare, published }: RareWords): List[] {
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

/** B-WER and U-WER with the default settings, for lists of several sizes. */
export const biasing: Suite = ({ sotto, variants, sets = EVAL_SETS, limit, lists: names = LISTS }) =>
  withTab(sotto, async (tab) => {
    const rows: Row[] = [];
    const details = [];
    for (const set of sets) {
      const clips = spread(readSet(set), limit);
      const words = new RareWords(set, clips);
      const lists = listsFor(set, names, words);
      for (const { label, options } of variants) {
        const runs: Sketched[][] = [];
        for (const { label: list, own, shared } of lists) {
          await tab.call('setDistractors', shared);
          // This mode waits for the adapters, so that no clip is decoded without them.
          await tab.call('transcribe', clips[0].url, { ...options, phrases: own[0], decoding: 'parallel' });
          const transcribe = ([index, { url }]: [number, Recording]) =>
            tab.call('transcribe', url, { ...options, phrases: own[index] });
          const transcripts = await inTurn(`${set}, ${label}, list: ${list}`, [...clips.entries()], transcribe);
          runs.push(transcripts);
          const results = clips.map(({ id, reference }, index) => {
            const { text, stats } = transcripts[index];
            return { id, reference, rare: words.rare[index], text, stats };
          });
          details.push({ set, options: label, list, results });
        }
        for (const [run, rates] of words.compare(runs.map((run) => run.map(({ text }) => text))).entries()) {
          rows.push({ set, options: label, list: lists[run].label, ...rates });
        }
      }
    }
    return { tables: [{ title: 'Bias phrases', rows }], details };
  });
