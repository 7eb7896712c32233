import { errorRate } from '../harness/alignment.ts';
import { withTab } from '../harness/browser.ts';
import { type Recording, readSet, secondsOf } from '../harness/corpus.ts';
import { joinClips } from '../harness/recordings.ts';
import { fixed, type Row, type Suite, sum } from '../harness/report.ts';
import { normalize } from '../harness/scoring.ts';

/** The languages of each recording, which take turns. */
const MIXES = ['en es', 'de fr pt', 'es pt', 'fr en de'].map((mix) => mix.split(' '));
const TURNS = 6;
const LEAST_TURN_SECONDS = 10;

const languageOf = ({ id }: Recording): string => id.split('-')[0];

/** Each turn takes a language's next clips, until they last long enough. */
async function takeTurns(clips: Recording[], languages: string[]): Promise<Recording[]> {
  const chosen: Recording[] = [];
  for (let turn = 0; turn < TURNS; turn++) {
    const language = languages[turn % languages.length];
    const left = clips.filter((clip) => languageOf(clip) === language && !chosen.includes(clip));
    for (let seconds = 0, at = 0; seconds < LEAST_TURN_SECONDS && at < left.length; at++) {
      chosen.push(left[at]);
      seconds += await secondsOf(left[at]);
    }
  }
  return chosen;
}

/** Recordings that change language, against their clips taken singly. A clip's id starts with its language. */
export const switching: Suite = ({ sotto, variants: [{ options }], sets = ['eval/fleurs'] }) =>
  withTab(sotto, async (tab) => {
    const clips = sets.flatMap(readSet);
    const auto = { ...options, language: 'auto' };
    const singles = await tab.transcribeAll('singly', clips, auto);
    const rows: Row[] = [];
    const details = [];
    for (const languages of MIXES) {
      const parts = await takeTurns(clips, languages);
      const recording = joinClips(parts);
      const [joined] = await tab.transcribeAll(languages.join(' '), [recording], auto);
      const singly = parts.map((part) => singles[clips.indexOf(part)].text).join(' ');
      const [reference, ...hypotheses] = normalize([recording.reference, joined.text, singly], 'mixed');
      const [joinedRate, singlyRate] = hypotheses.map((words) => errorRate([reference], [words]));
      const spokenAt = (time: number): string =>
        languageOf(parts[recording.speechEnds.findIndex((end) => time < end)] ?? parts[parts.length - 1]);
      const right = joined.segments.filter(({ start, end, language }) => spokenAt((start + end) / 2) === language);
      rows.push({
        languages: languages.join(' '),
        seconds: fixed(recording.seconds, 0),
        'joined WER %': fixed(joinedRate, 1),
        'singly WER %': fixed(singlyRate, 1),
        'time in the right language %': fixed(
          (100 * sum(right, ({ start, end }) => end - start)) / sum(joined.segments, ({ start, end }) => end - start),
          0,
        ),
      });
      details.push({ languages, reference: recording.reference, singly, joined });
    }
    return { tables: [{ title: 'Changes of language', rows }], details };
  });
