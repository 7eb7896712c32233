import type { Transcript } from '../../src/transcript/types.ts';
import { errorRate } from '../harness/alignment.ts';
import { withTab } from '../harness/browser.ts';
import { readConversations } from '../harness/conversations.ts';
import { EVAL_SETS, type Recording, readSet, secondsOf, spread } from '../harness/corpus.ts';
import { fixed, type Row, type Suite } from '../harness/report.ts';
import { normalize } from '../harness/scoring.ts';
import { oneOf } from '../harness/settings.ts';

const CASES = ['float16', 'float32'] as const;

/** A clip's id starts with its language, unless it is English. */
const languageOf = ({ id }: Recording): string => /^([a-z]{2})-/.exec(id)?.[1] ?? 'en';

async function shortest(recordings: Recording[]): Promise<Recording> {
  const seconds = await Promise.all(recordings.map(secondsOf));
  return recordings[seconds.indexOf(Math.min(...seconds))];
}

function wordErrors(recordings: Recording[], transcripts: Transcript[]): number {
  const pairs = [...new Set(recordings.map(languageOf))].flatMap((language) => {
    const own = [...recordings.keys()].filter((at) => languageOf(recordings[at]) === language);
    const words = normalize(
      own.flatMap((at) => [recordings[at].reference, transcripts[at].text]),
      language,
    );
    return own.map((_, index) => words.slice(2 * index, 2 * index + 2));
  });
  return errorRate(
    pairs.map(([reference]) => reference),
    pairs.map(([, hypothesis]) => hypothesis),
  );
}

/**
 * The whole model on WebGPU, in each type, against wasm. A set of conversations gives its shortest. That takes `parallel`,
 * which has a GPU's wide drafts and batches on a software adapter too.
 */
export const backends: Suite = async ({ sotto, variants: [{ options }], limit = 60, ...settings }) => {
  const { sets = [...EVAL_SETS, 'eval/fleurs', 'talk/eval'], cases = CASES } = settings;
  const types = cases.map((name) => oneOf('case', name, CASES));
  const rows: Row[] = [];
  const details = [];
  for (const set of sets) {
    const isTalk = set.startsWith('talk/');
    const recordings = isTalk ? [await shortest(readConversations(set))] : spread(readSet(set), limit);
    const own = {
      ...options,
      ...(isTalk && { decoding: 'parallel' as const }),
      ...(recordings.some((clip) => languageOf(clip) !== 'en') && { language: 'auto' }),
    };
    let onWasm: Transcript[] | undefined;
    for (const type of [undefined, ...types]) {
      const spec = { ...sotto, backend: type ? ('webgpu' as const) : ('wasm' as const), float32: type === 'float32' };
      const [transcripts, reason] = await withTab(
        { ...spec, encoder: spec.backend },
        async (tab) =>
          [
            await tab.transcribeAll(`${set}, ${type ?? 'wasm'}`, recordings, own),
            await tab.call('backendReason'),
          ] as const,
      );
      onWasm ??= transcripts;
      const expected = onWasm;
      rows.push({
        set,
        recordings: recordings.length,
        'ran on': [transcripts.at(-1)?.stats.backend, /computes in (\w+)/.exec(reason)?.[1]].join(' ').trim(),
        'WER %': fixed(wordErrors(recordings, transcripts), 2),
        'same text as wasm': transcripts.filter(({ text }, at) => text === expected[at].text).length,
        warnings: transcripts.flatMap(({ warnings }) => warnings).length,
      });
      console.error(JSON.stringify(rows.at(-1)));
      details.push({ set, type, reason, ids: recordings.map(({ id }) => id), transcripts });
    }
  }
  return { tables: [{ title: 'WebGPU against wasm', rows }], details };
};
