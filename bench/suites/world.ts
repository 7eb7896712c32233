import { errorRate } from '../harness/alignment.ts';
import { withTab } from '../harness/browser.ts';
import { type Recording, readSet, spread } from '../harness/corpus.ts';
import { fasterWhisper } from '../harness/peers.ts';
import { fixed, type Suite } from '../harness/report.ts';

/** Letters, their combining marks and digits, in lower case. Nothing is converted to another script. */
const charactersOf = (text: string, tag: string): string[] =>
  text
    .normalize()
    .toLocaleLowerCase(tag)
    .match(/[\p{L}\p{M}\p{N}]/gu) ?? [];

/** An id is `locale.speaker-index`, with a locale such as `zh_TW`. */
const tagOf = ({ id }: Recording): string => id.split('.')[0].replace('_', '-');

/** Character error rates as written, beside greedy faster-whisper in INT8. Both are told the language. */
export const world: Suite = async ({ sotto, variants: [{ options }], sets = ['eval/world'], limit, peers }) => {
  const all = sets.flatMap(readSet);
  const languages = await withTab(sotto, async (tab) => {
    const results = [];
    for (const tag of new Set(all.map(tagOf))) {
      const clips = spread(
        all.filter((clip) => tagOf(clip) === tag),
        limit,
      );
      const request = { language: tag.split('-')[0], words: false, precision: 'int8' } as const;
      const theirs = peers?.length === 0 ? undefined : await fasterWhisper(sotto.model, clips, request);
      results.push({ tag, clips, theirs, ours: await tab.transcribeAll(tag, clips, { ...options, language: tag }) });
    }
    return results;
  });
  const rows = languages.map(({ tag, clips, theirs, ours }) => {
    const references = clips.map(({ reference }) => charactersOf(reference, tag));
    const rateOf = (results: { text: string }[]) =>
      fixed(
        errorRate(
          references,
          results.map(({ text }) => charactersOf(text, tag)),
        ),
        1,
      );
    return {
      language: tag,
      clips: clips.length,
      'CER %': rateOf(ours),
      ...(theirs && { 'faster-whisper CER %': rateOf(theirs) }),
      'clips without text': ours.filter(({ text }) => text === '').length,
    };
  });
  return { tables: [{ title: 'Characters as written', rows }], details: languages };
};
