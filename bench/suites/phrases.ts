import { EVAL_SETS, readSet, secondsOf, spread } from '../harness/corpus.ts';
import { distractorsFor, RareWords } from '../harness/rare-words.ts';
import { fixed, type Row, type Suite, sum } from '../harness/report.ts';
import { positive } from '../harness/settings.ts';
import { askWorker } from '../harness/worker.ts';
import type { PhrasesAnswer, PhrasesRequest } from '../workers/phrases.ts';

const TIMED_PHRASES = 20_000;

/** Deferred NAM: how many spoken words its first pass retrieves, and what deferring the context encoder saves. */
export const phrases: Suite = async ({ sotto, sets = EVAL_SETS, limit, lists: sizes = ['3000'] }) => {
  const [found, times]: Row[][] = [[], []];
  const details = [];
  for (const set of sets) {
    const clips = spread(readSet(set), limit);
    const [{ rare }, distractors] = [new RareWords(set, clips), distractorsFor(set)];
    const distances = await Promise.all(clips.map(async (clip) => Math.abs((await secondsOf(clip)) - 10)));
    const { url } = clips[distances.indexOf(Math.min(...distances))];
    const answer = await askWorker<PhrasesRequest, PhrasesAnswer>('bench/workers/phrases.ts', {
      model: sotto.model,
      clips: clips.map((clip, index) => ({ url: clip.url, rare: rare[index] })),
      lists: sizes.map((size) => distractors.slice(0, positive('lists', size))),
      timed: { url, distractors: distractors.slice(0, TIMED_PHRASES) },
    });
    details.push({ set, ...answer });
    for (const [list, size] of sizes.entries()) {
      const recall = sum(answer.retrieved, (counts) => counts[list]) / rare.flat().length;
      found.push({ set, distractors: size, 'in the top 32, %': fixed(100 * recall, 1) });
    }
    times.push({
      set,
      'retrieval and context encoding': fixed(answer.ms.deferred, 1),
      'context-encoding every phrase': fixed(answer.ms.everyPhrase, 0),
    });
  }
  const tables = [
    { title: 'Recall of spoken words', rows: found },
    { title: `Milliseconds, with ${TIMED_PHRASES} phrases and a 10 s clip`, rows: times },
  ];
  return { tables, details };
};
