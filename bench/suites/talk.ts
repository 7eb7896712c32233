import { SENTENCE_END } from '../../src/transcript/segments.ts';
import { align } from '../harness/alignment.ts';
import { withTab } from '../harness/browser.ts';
import { readConversations } from '../harness/conversations.ts';
import { spread } from '../harness/corpus.ts';
import { fasterWhisper, NATIVE_PEER } from '../harness/peers.ts';
import { fixed, type Row, type Suite, sum } from '../harness/report.ts';
import { normalize, wordErrorRate } from '../harness/scoring.ts';

/** The references write "OK" and "alright". The normaliser keeps those apart from Whisper's "okay" and "all right". */
const respelled = (text: string): string => text.replace(/\bok\b/gi, 'okay').replace(/\balright\b/gi, 'all right');

/** A run of missing words counts from this length. */
const LONG_RUN = 6;

/** How many stretches between two rightly heard words lack `LONG_RUN` words or more. */
function missingRuns(reference: string, text: string): number {
  const [said, written] = normalize([reference, text].map(respelled));
  const missing = [0];
  for (const { matches, hypothesis } of align(said, written)) {
    if (matches) missing.push(0);
    else if (hypothesis === undefined) missing[missing.length - 1]++;
  }
  return missing.filter((count) => count >= LONG_RUN).length;
}

/** Conversations: word errors beside faster-whisper at its own defaults, runs of missing words, and segments that break off. */
export const talk: Suite = async ({ sotto, variants: [{ options }], sets = ['talk/eval'], limit, peers }) => {
  const recordings = spread(sets.flatMap(readConversations), limit);
  const request = { words: false, defaults: true, precision: 'int8' } as const;
  const theirs = peers?.includes(NATIVE_PEER) ? await fasterWhisper(sotto.model, recordings, request) : undefined;
  const ours = await withTab(sotto, (tab) => tab.transcribeAll('talk', recordings, { ...options, language: 'auto' }));

  const runs = recordings.map(({ reference }, at) => missingRuns(reference, ours[at].text));

  function rowOf(name: string, chosen: number[]): Row {
    const rates = (texts?: { text: string }[]): string =>
      [String, respelled]
        .map((spell) => {
          const references = chosen.map((at) => ({ ...recordings[at], reference: spell(recordings[at].reference) }));
          const hypotheses = texts && chosen.map((at) => ({ text: spell(texts[at].text) }));
          return fixed(hypotheses && wordErrorRate(references, hypotheses), 2);
        })
        .join(' / ');
    const segments = chosen.flatMap((at) => ours[at].segments);
    const stats = chosen.map((at) => ours[at].stats);
    return {
      recording: name,
      'WER %, plain / respelled': rates(ours),
      'faster-whisper WER %': rates(theirs),
      'missing runs': String(sum(chosen, (at) => runs[at])),
      'warnings of them': String(
        sum(chosen, (at) => ours[at].warnings.filter(({ code }) => code === 'speech-unwritten').length),
      ),
      'open segments %': fixed(
        (100 * segments.filter(({ text }) => !SENTENCE_END.test(text)).length) / segments.length,
        1,
      ),
      languages: [...new Set(segments.map(({ language }) => language))].join(' '),
      'tokens a pass': fixed(sum(stats, (s) => s.tokens) / sum(stats, (s) => s.decoderPasses), 2),
      seconds: fixed(sum(stats, ({ ms }) => ms.total) / 1000, 1),
    };
  }
  const rows = [...recordings.map(({ id }, at) => rowOf(id, [at])), rowOf('all', [...recordings.keys()])];
  const details = recordings.map(({ id }, at) => ({ id, sotto: ours[at], fasterWhisper: theirs?.[at] }));
  return { tables: [{ title: 'Conversations', rows }], details };
};
