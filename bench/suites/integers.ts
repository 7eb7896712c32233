import { EVAL_SETS, readSet, spread } from '../harness/corpus.ts';
import { fixed, inTurn, type Suite } from '../harness/report.ts';
import { wordErrorRate } from '../harness/scoring.ts';
import { askWorker } from '../harness/worker.ts';
import type { IntegersRequest } from '../workers/integers.ts';

/** The CTC output's word error rate, from the CPU's sketcher and from WebGPU's integer-only one. */
export const integers: Suite = async ({ sotto: { model }, sets = EVAL_SETS, limit }) => {
  const rows = await inTurn('integers', sets, async (set) => {
    const clips = spread(readSet(set), limit);
    const request = { model, urls: clips.map(({ url }) => url) };
    const texts = await askWorker<IntegersRequest, string[][]>('bench/workers/integers.ts', request);
    const [floats, whole] = [0, 1].map((side) =>
      wordErrorRate(
        clips,
        texts.map((pair) => ({ text: pair[side] })),
      ),
    );
    return { set, clips: clips.length, 'CPU, WER %': fixed(floats, 2), 'integer-only, WER %': fixed(whole, 2) };
  });
  return { tables: [{ title: 'The sketcher alone', rows }], details: undefined };
};
