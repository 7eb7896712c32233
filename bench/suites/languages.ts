import { errorRate } from '../harness/alignment.ts';
import { withTab } from '../harness/browser.ts';
import { readSet, spread } from '../harness/corpus.ts';
import { fasterWhisper } from '../harness/peers.ts';
import { fixed, type Row, type Suite } from '../harness/report.ts';
import { normalize } from '../harness/scoring.ts';

/** One clip's reference and hypotheses as normalised words, and whether each runtime named its language. */
interface Scored {
  words: string[][];
  detected: boolean[];
}

function rowOf(language: string, clips: Scored[]): Row {
  const column = (index: number) => clips.map(({ words }) => words[index]);
  return {
    language,
    clips: clips.length,
    detected: clips.filter(({ detected }) => detected[0]).length,
    'faster-whisper detected': clips.filter(({ detected }) => detected[1]).length,
    'WER %': fixed(errorRate(column(0), column(1)), 2),
    'faster-whisper WER %': fixed(errorRate(column(0), column(2)), 2),
  };
}

/** Language detection and word error rate beside faster-whisper. A clip's id starts with its language. */
export const languages: Suite = async ({ sotto, variants: [{ options }], sets = ['eval/fleurs'], limit }) => {
  const clips = spread(sets.flatMap(readSet), limit);
  const theirs = await fasterWhisper(sotto.model, clips, { words: false });
  const ours = await withTab(sotto, (tab) => tab.transcribeAll('languages', clips, { ...options, language: 'auto' }));
  const byLanguage = new Map<string, Scored[]>();
  clips.forEach(({ id, reference }, index) => {
    const [language] = id.split('-');
    const hypotheses = [ours[index], theirs[index]];
    const words = normalize([reference, ...hypotheses.map(({ text }) => text)], language);
    const detected = hypotheses.map((result) => result.language === language);
    byLanguage.set(language, [...(byLanguage.get(language) ?? []), { words, detected }]);
  });
  const rows = [...byLanguage, ['all', [...byLanguage.values()].flat()] as const].map((group) =>
    rowOf(group[0], group[1]),
  );
  const details = clips.map(({ id, reference }, i) => ({ id, reference, sotto: ours[i], fasterWhisper: theirs[i] }));
  return { tables: [{ title: 'Languages', rows }], details };
};
