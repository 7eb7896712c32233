import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Tab, withTab } from '../harness/browser.ts';
import { EVAL_SETS, type Recording, readSet, spread } from '../harness/corpus.ts';
import { otherNames, otherTitles, seeded, spokenNames, worldNames } from '../harness/name-lists.ts';
import { distractorsFor, RareWords } from '../harness/rare-words.ts';
import { SCRATCH } from '../harness/recordings.ts';
import { fixed, type Row, type Suite, sum } from '../harness/report.ts';
import { oneOf, positive, type Settings } from '../harness/settings.ts';
import { errorsIn, rarenessIn, unitsOf, wordsOf } from '../harness/world-words.ts';

const LISTS = ['names:200000', 'names:1000000', 'titles:1000000'];
/** Each language's tag, set and start of ids. The judge of rescoring learnt from no German or Russian. */
const WORLD = {
  de: ['de', 'train/world', 'de.'],
  ru: ['ru', 'eval/world', 'ru.'],
  zh: ['zh-CN', 'eval/world', 'zh_CN.'],
};
const CASES = ['en', 'de', 'ru', 'zh'] as const;
const WORLD_LIST = 1000;

/** Gives the tab a list for every later `transcribe`. */
export async function keepList(tab: Tab, phrases: string[]): Promise<void> {
  const name = `list-${performance.now()}.txt`;
  writeFileSync(join(SCRATCH, name), phrases.join('\n'));
  await tab.call('fetchDistractors', `/made/${name}`);
}

const lowerWords = ({ reference }: Recording): string[] => reference.toLowerCase().split(' ');

/** One list for all of a set's clips. It has the names that they hold, and is filled up with others. */
function englishList(set: string, clips: Recording[], rare: string[][], list: string): string[] {
  const [kind, size] = [oneOf('list', list.split(':')[0], ['names', 'titles']), positive('lists', list.split(':')[1])];
  const spoken = new Set(
    clips.flatMap((clip, at) => spokenNames(lowerWords(clip), rare[at], kind === 'names' ? 2 : 3)),
  );
  const [count, words] = [size - spoken.size, distractorsFor(set)];
  if (kind === 'names') return [...spoken, ...otherNames(count, words, seeded(7))];
  return [...spoken, ...otherTitles(count, words, readSet('train/train-clean-5').flatMap(lowerWords), seeded(7))];
}

async function inEnglish(tab: Tab, { variants: [{ options }], sets = EVAL_SETS, limit, lists = LISTS }: Settings) {
  const [rows, details]: [Row[], unknown[]] = [[], []];
  for (const set of sets) {
    const clips = spread(readSet(set), limit);
    const words = new RareWords(set, clips);
    const runs: string[][] = [];
    for (const list of ['none', ...lists]) {
      await (list === 'none'
        ? tab.call('setDistractors', [])
        : keepList(tab, englishList(set, clips, words.rare, list)));
      runs.push((await tab.transcribeAll(`${set}, ${list}`, clips, options)).map(({ text }) => text));
    }
    rows.push(...words.compare(runs).map((rates, run) => ({ set, list: lists[run - 1] ?? 'none', ...rates })));
    details.push({ set, runs, references: clips.map(({ reference }) => reference) });
  }
  return { rows, details };
}

/** The list has the rare words of all the clips, and is filled up with the names of countries and languages. */
async function inLanguage(tab: Tab, language: keyof typeof WORLD, { sotto, variants: [{ options }], limit }: Settings) {
  const [tag, set, start] = WORLD[language];
  const clips = spread(
    readSet(set).filter(({ id }) => id.startsWith(start)),
    limit,
  );
  const references = clips.map(({ reference }) => wordsOf(reference, language));
  const listed = new Set(references.flat().filter(rarenessIn(language, sotto.model)));
  const others = worldNames(language).filter((name) => !references.flat().includes(name.toLowerCase()));
  const list = [...listed, ...spread(others, WORLD_LIST - listed.size)];
  const runs: string[][] = [];
  for (const phrases of [[], list]) {
    await tab.call('setDistractors', phrases);
    runs.push((await tab.transcribeAll(tag, clips, { ...options, language: tag })).map(({ text }) => text));
  }
  const [all, plain, biased] = [clips.map(() => ''), ...runs].map((texts) =>
    [0, 1].map((kind) => sum([...texts.entries()], ([at, text]) => errorsIn(text, references[at], listed)[kind])),
  );
  const row = {
    language,
    clips: clips.length,
    phrases: list.length,
    'listed units': all[0],
    'errors on them': `${plain[0]} → ${biased[0]}`,
    'fall by, %': fixed(100 * (1 - biased[0] / plain[0]), 0),
    'other units': all[1],
    'their error rate rises by': fixed((100 * (biased[1] - plain[1])) / all[1], 1),
  };
  return { row, details: { language, runs, references: clips.map(({ reference }) => unitsOf(reference).join(' ')) } };
}

/** Errors on the rare words of names and titles, in lists of up to a million, and on rare words in other languages. */
export const names: Suite = (settings) =>
  withTab(settings.sotto, async (tab) => {
    const cases = (settings.cases ?? CASES).map((name) => oneOf('case', name, CASES));
    const english = cases.includes('en') ? await inEnglish(tab, settings) : undefined;
    const world = [];
    for (const language of cases) if (language !== 'en') world.push(await inLanguage(tab, language, settings));
    const tables = [
      { title: 'Names and titles', rows: english?.rows ?? [] },
      { title: 'Other languages, in words or Chinese characters', rows: world.map(({ row }) => row) },
    ];
    const details = [english?.details, ...world.map((own) => own.details)];
    return { tables: tables.filter(({ rows }) => rows.length > 0), details };
  });
