import { readSet, spread } from '../harness/corpus.ts';
import { fixed, inTurn, type Suite, sum } from '../harness/report.ts';
import { wordErrorRate } from '../harness/scoring.ts';
import { askWorker } from '../harness/worker.ts';
import type { Calls, CallsRequest } from '../workers/gpu-calls.ts';

/** The peak of all GPU buffers together, with both halves of the model on WebGPU. */
export const gpuMemory: Suite = async ({ cases = ['base', 'small', 'turbo'] }) => {
  const rows = await inTurn('gpu-memory', cases, async (model) => ({
    model,
    ...(await askWorker<string, Record<string, number>>('bench/workers/gpu-memory.ts', model)),
  }));
  return { tables: [{ title: 'GPU buffers at their peak, MB', rows }], details: undefined };
};

/** Dispatches and readbacks for each token, with a draft of full width. */
export const gpuCalls: Suite = async ({ sotto: { model }, variants, sets = ['eval/test-clean'], limit = 60 }) => {
  const clips = spread(sets.flatMap(readSet), limit);
  const settings = variants.map(({ options: { beams = 1, decoding = 'parallel' } }) => ({ beams, decoding }));
  const request = { model, urls: clips.map(({ url }) => url), settings };
  const answer = await askWorker<CallsRequest, { calls: Calls[][]; encoder: number }>(
    'bench/workers/gpu-calls.ts',
    request,
  );
  const rows = answer.calls.map((calls, index) => {
    const tokens = sum(calls, (clip) => clip.tokens);
    const each = (call: 'passes' | 'dispatches' | 'readbacks'): number => sum(calls, (clip) => clip[call]) / tokens;
    return {
      options: variants[index].label,
      tokens,
      'WER %': fixed(wordErrorRate(clips, calls), 2),
      'tokens a pass': fixed(1 / each('passes'), 2),
      'dispatches a token': fixed(each('dispatches'), 2),
      'readbacks a token': fixed(each('readbacks'), 3),
    };
  });
  const title = `WebGPU calls on ${clips.length} clips, without the encoder's ${answer.encoder} dispatches for each window`;
  return { tables: [{ title, rows }], details: { ids: clips.map(({ id }) => id), ...answer } };
};
