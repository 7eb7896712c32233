import { bare } from '../harness/alignment.ts';
import { withTab } from '../harness/browser.ts';
import { COMMAND_SETS } from '../harness/command-sets.ts';
import { readSet, shortClips, spread } from '../harness/corpus.ts';
import { fixed, inTurn, type Row, type Suite } from '../harness/report.ts';
import { oneOf } from '../harness/settings.ts';
import { spokenBy } from '../harness/voices.ts';

const KINDS = { commands: 'commands right', remarks: 'remarks taken', nearMisses: 'near misses taken' } as const;
const SENTENCES = { tune: 'train/learners', eval: 'eval/test-other' };

const share = (count: number, all: number): string => `${count} of ${all} (${fixed((100 * count) / all, 1)}%)`;

/**
 * 50 commands and other speech in synthetic voices, and real sentences. `--set tune` takes the set that the thresholds
 * were set on, and `--cases` names voices.
 */
export const commands: Suite = async ({ sotto, variants: [{ options }], sets = ['eval'], cases, limit }) => {
  const name = oneOf('set of commands', sets[0], ['tune', 'eval']);
  const set = COMMAND_SETS[name];
  const voices = cases ?? set.voices;
  const kinds = Object.keys(KINDS) as (keyof typeof KINDS)[];
  const spoken = voices.flatMap((voice) =>
    kinds.flatMap((kind) => spokenBy(voice, spread(set[kind], limit)).map((clip) => ({ ...clip, voice, kind }))),
  );
  const sentences = await shortClips(spread(readSet(SENTENCES[name]), 300), limit ?? 50);
  const clips = [...spoken, ...sentences.map((clip) => ({ ...clip, voice: 'real', kind: 'sentences' }))];
  const texts = await withTab(sotto, (tab) =>
    inTurn(
      'commands',
      clips,
      async ({ url }) => (await tab.call('transcribe', url, { ...options, commands: set.commands })).text,
    ),
  );
  const results = clips.map(({ voice, kind, reference }, at) => {
    const counts = kind === 'commands' ? bare(texts[at]) === bare(reference) : texts[at] !== '';
    return { voice, kind, said: reference, written: texts[at], counts };
  });
  const figureOf = (own: typeof results): string => share(own.filter(({ counts }) => counts).length, own.length);
  const rowOf = (voice: string, own: typeof results): Row => ({
    voice,
    ...Object.fromEntries(kinds.map((kind) => [KINDS[kind], figureOf(own.filter((result) => result.kind === kind))])),
  });
  const rows = voices.map((voice) =>
    rowOf(
      voice,
      results.filter((result) => result.voice === voice),
    ),
  );
  const others = {
    'real sentences taken': figureOf(results.filter(({ kind }) => kind === 'sentences')),
    'all other utterances taken': figureOf(results.filter(({ kind }) => kind !== 'commands')),
  };
  const tables = [
    { title: 'Commands', rows: [...rows, rowOf('all', results)] },
    { title: 'Other utterances', rows: [others] },
  ];
  return { tables, details: results };
};
