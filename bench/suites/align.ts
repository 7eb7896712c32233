import type { Transcript, Word } from '../../src/transcript/types.ts';
import { bare, align as pairUp } from '../harness/alignment.ts';
import { type Tab, withBrowser } from '../harness/browser.ts';
import { type Conversation, readConversations } from '../harness/conversations.ts';
import { readSet, spread } from '../harness/corpus.ts';
import { joinClips } from '../harness/recordings.ts';
import { fixed, inTurn, type Row, type Suite, sum } from '../harness/report.ts';

const CLOSE = 0.2;
const LOW = 0.5;
/** Turns of a conversation that count as a paragraph. */
const PARAGRAPH = 8;

const wordsOf = ({ segments }: Transcript): Word[] => segments.flatMap(({ words = [] }) => words);
const percent = <Item>(items: Item[], holds: (item: Item) => boolean): Row[string] =>
  fixed((100 * items.filter(holds).length) / items.length, 1);
const countOf = (lines: string[]): number => lines.join(' ').match(/\S*[\p{L}\p{N}]\S*/gu)?.length ?? 0;

/** How far apart the starts are, of the words that both texts have. */
function startErrors(ours: Word[], theirs: Word[]): number[] {
  const steps = pairUp(...([ours, theirs].map((words) => words.map(({ text }) => bare(text))) as [string[], string[]]));
  return steps.flatMap(({ matches, reference = 0, hypothesis = 0 }) =>
    matches ? [Math.abs(ours[reference].start - theirs[hypothesis].start)] : [],
  );
}

/** The reference as it is, and with a paragraph removed at a third and one of another conversation added at two thirds. */
function scriptsOf({ turns }: Conversation, other: Conversation) {
  const lines = turns.map(({ words }) => words);
  const [cut, put] = [1, 2].map((thirds) => Math.floor((thirds * lines.length) / 3));
  const before = lines.slice(0, put).toSpliced(cut, PARAGRAPH);
  const added = other.turns.slice(2, 2 + PARAGRAPH).map(({ words }) => words);
  return {
    reference: { lines, added: [0, 0] },
    edited: { lines: [...before, ...added, ...lines.slice(put)], added: [countOf(before), countOf(added)] },
  };
}

const isRefused = (tab: Tab, url: string, text: string, language: string): Promise<boolean> =>
  tab.call('align', url, text, { language }).then(
    () => false,
    (thrown) => (/does not match this recording/.test(String(thrown)) ? true : Promise.reject(thrown)),
  );

/** Conversations aligned to their references, beside `transcribe`. The case `wrong` adds another conversation's text. */
export const align: Suite = ({ sotto, sets = ['talk/eval'], limit, cases = ['reference', 'edited'] }) =>
  withBrowser((browser) =>
    browser.inTab(sotto, async (tab) => {
      const all = sets.flatMap(readConversations);
      async function timed(task: () => Promise<Transcript>) {
        const { result, processorMs } = await browser.timeProcessor(task);
        return { transcript: result, processor: processorMs / 1000 };
      }
      await tab.call('transcribe', all[0].url, { language: 'en', end: 40 });
      const runs = await inTurn('align', spread(all, limit), async (talk) => {
        const other = all[(all.indexOf(talk) + 1) % all.length];
        const plain = await timed(() => tab.call('transcribe', talk.url, { language: 'en', words: true }));
        const scripts = Object.entries(scriptsOf(talk, other)).filter(([name]) => cases.includes(name));
        const aligned = await inTurn(talk.id, scripts, async ([name, { lines, added }]) => {
          const run = await timed(() => tab.call('align', talk.url, lines.join('\n'), { language: 'en' }));
          const words = wordsOf(run.transcript);
          const unspoken = words.splice(added[0], added[1]);
          return {
            id: talk.id,
            name,
            ...run,
            plain,
            words,
            unspoken,
            errors: startErrors(words, wordsOf(plain.transcript)),
          };
        });
        return { aligned, refused: cases.includes('wrong') && (await isRefused(tab, talk.url, other.reference, 'en')) };
      });
      const results = runs.flatMap(({ aligned }) => aligned);
      const rowOf = (recording: string, own: typeof results): Row => {
        const both = (figureOf: (run: (typeof own)[number]['plain']) => number): string =>
          `${fixed(sum(own, figureOf), 1)} / ${fixed(
            sum(own, ({ plain }) => figureOf(plain)),
            1,
          )}`;
        const errors = own.flatMap((run) => run.errors);
        return {
          recording,
          script: own[0].name,
          'words in both': errors.length,
          'starts within 0.2 s, %': percent(errors, (error) => error <= CLOSE),
          'spoken words unsure, %': percent(
            own.flatMap(({ words }) => words),
            ({ confidence }) => confidence < LOW,
          ),
          'added words unsure, %': percent(
            own.flatMap(({ unspoken }) => unspoken),
            ({ confidence }) => confidence < LOW,
          ),
          'seconds, align / transcribe': both(({ transcript }) => transcript.stats.ms.total / 1000),
          'processor seconds': both(({ processor }) => processor),
          passes: both(({ transcript }) => transcript.stats.decoderPasses),
        };
      };
      const names = new Set(results.map(({ name }) => name));
      const totals = Array.from(names, (name) =>
        rowOf(
          'all',
          results.filter((run) => run.name === name),
        ),
      );
      const tables = [{ title: 'Aligning', rows: [...results.map((run) => rowOf(run.id, [run])), ...totals] }];
      const refused = `${runs.filter((run) => run.refused).length} of ${runs.length}`;
      if (cases.includes('wrong')) tables.push({ title: 'The text of another consultation', rows: [{ refused }] });
      return { tables, details: results.map(({ id, name, transcript }) => ({ id, name, transcript })) };
    }),
  );

/** In each language, some clips joined into one recording, with their own text and with that of other clips. */
export const alignWorld: Suite = ({ sotto, sets = ['eval/world'], limit = 8 }) =>
  withBrowser((browser) =>
    browser.inTab(sotto, async (tab) => {
      const everything = sets.flatMap(readSet);
      const locales = [...new Set(everything.map(({ id }) => id.split('.')[0]))];
      const rows = await inTurn('align-world', locales, async (locale): Promise<Row> => {
        const all = everything.filter(({ id }) => id.startsWith(`${locale}.`));
        const [language, clips] = [locale.replace('_', '-'), spread(all, limit)];
        const others = all.filter((clip) => !clips.some(({ reference }) => reference === clip.reference));
        const { url, speechEnds } = joinClips(clips, { gap: 0.2 });
        const textOf = (own: typeof clips): string => own.map(({ reference }) => reference).join('\n\n');
        const transcript = await tab.call('align', url, textOf(clips), { language }).catch(() => undefined);
        const words = transcript ? wordsOf(transcript) : [];
        // Each word belongs to the clip whose text has it, and must start after the clip before has ended.
        const owners = clips.flatMap(({ reference }, clip) => Array.from(bare(reference), () => clip));
        let letters = 0;
        const placed = words.map(({ text, start }) => {
          const clip = owners[letters];
          letters += [...bare(text)].length;
          return start >= (speechEnds[clip - 1] ?? 0) - CLOSE && start <= speechEnds[clip] + CLOSE;
        });
        return {
          language,
          words: transcript ? words.length : 'refused',
          'in their own clip, %': percent(placed, Boolean),
          'unsure, %': percent(words, ({ confidence }) => confidence < LOW),
          'another text': (await isRefused(tab, url, textOf(spread(others, limit)), language)) ? 'refused' : 'taken',
        };
      });
      return { tables: [{ title: 'Aligning in other languages', rows }], details: undefined };
    }),
  );
