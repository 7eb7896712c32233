import { withTab } from '../harness/browser.ts';
import { readSet, spread } from '../harness/corpus.ts';
import { fixed, inTurn, type Row, type Suite, sum } from '../harness/report.ts';
import type { Sketched } from '../page/sotto.ts';

/** One clip's text, drafted and token by token. */
interface Pair {
  language: string;
  drafted: Sketched;
  sequential: Sketched;
}

function rowOf(task: string, language: string, pairs: Pair[]): Row {
  const total = (side: 'drafted' | 'sequential', of: (stats: Sketched['stats']) => number): number =>
    sum(pairs, (pair) => of(pair[side].stats));
  const [tokens, passes] = [total('drafted', (s) => s.tokens), total('drafted', (s) => s.decoderPasses)];
  const [ms, sequentialMs] = (['drafted', 'sequential'] as const).map((side) => total(side, (s) => s.ms.decoder));
  return {
    task,
    language,
    clips: pairs.length,
    'tokens a pass': fixed(tokens / passes, 2),
    'same text as sequential': pairs.filter(({ drafted, sequential }) => drafted.text === sequential.text).length,
    "decoder's time ÷ sequential's": fixed(ms / sequentialMs, 2),
  };
}

/** Drafts where there is no sketch: in other languages than English, and in translation. An id starts with its language. */
export const drafts: Suite = ({ sotto, variants: [{ options }], sets = ['eval/fleurs'], limit }) =>
  withTab(sotto, async (tab) => {
    const foreign = sets.flatMap(readSet).filter(({ id }) => !id.startsWith('en-'));
    const decoding = options.decoding ?? 'parallel';
    const rows: Row[] = [];
    for (const task of ['transcribe', 'translate'] as const) {
      const pairs = await inTurn(task, spread(foreign, limit), async ({ id, url }): Promise<Pair> => {
        const own = { ...options, task, language: 'auto' };
        const drafted = await tab.call('transcribe', url, { ...own, decoding });
        const sequential = await tab.call('transcribe', url, { ...own, decoding: 'sequential' });
        return { language: id.split('-')[0], drafted, sequential };
      });
      for (const language of new Set(pairs.map((pair) => pair.language))) {
        rows.push(
          rowOf(
            task,
            language,
            pairs.filter((pair) => pair.language === language),
          ),
        );
      }
      rows.push(rowOf(task, 'all', pairs));
    }
    return { tables: [{ title: 'Drafts without a sketch', rows }], details: undefined };
  });
