import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { SPEECH_DIR } from '../../scripts/speech.ts';
import { speakersIn } from '../../src/transcript/speakers.ts';
import type { Transcript } from '../../src/transcript/types.ts';
import { align, bare } from '../harness/alignment.ts';
import { withTab } from '../harness/browser.ts';
import { type Conversation, readConversations } from '../harness/conversations.ts';
import { chaptersOf, type Recording, readSet, spread } from '../harness/corpus.ts';
import { type Meeting, readTurns, simulateMeeting, type Turn } from '../harness/meetings.ts';
import { joinClips } from '../harness/recordings.ts';
import { fixed, type Row, type Suite, sum } from '../harness/report.ts';
import { oneOf } from '../harness/settings.ts';

const MEETINGS = 'talk/meetings';
const CHAPTERS = 20;
/** How many people each simulated meeting has. */
const SIZES = [2, 3, 4, 5, 6, 7, 8, 2, 3, 4, 5, 6, 7, 8, 3, 4, 5, 6, 4, 5];
/** A turn this long, in seconds, has about six words. */
const LONG_TURN = 2;
const TICKS_A_SECOND = 100;

/** The true speaker and the one given, for a word or a moment. */
type Pair = [truth: string, given: number];

/** How many pairs are wrong, under the one-to-one naming of speakers that makes the most right. */
function wrongIn(pairs: readonly Pair[]): number {
  const counts = new Map<string, number[]>();
  for (const [truth, given] of pairs) {
    const row = counts.get(truth) ?? [];
    row[given] = (row[given] ?? 0) + 1;
    counts.set(truth, row);
  }
  const mostRight = ([row, ...rest]: number[][], taken: number[]): number =>
    row
      ? Math.max(
          mostRight(rest, taken),
          ...row.flatMap((count, given) => (taken.includes(given) ? [] : count + mostRight(rest, [...taken, given]))),
        )
      : 0;
  return pairs.length - mostRight([...counts.values()], []);
}

/** A pair for each word that was heard rightly. */
function wordPairs({ turns }: Conversation, { segments }: Transcript): Pair[] {
  const split = <Who>(text: string, who: Who): [string, Who][] => text.split(/\s+/).map((word) => [bare(word), who]);
  const truth = turns.flatMap(({ speaker, words }) => split(words, speaker));
  const given = segments.flatMap(({ speaker = 0, text }) => split(text, speaker));
  const steps = align(
    truth.map(([word]) => word),
    given.map(([word]) => word),
  );
  return steps.flatMap(({ reference = 0, hypothesis = 0, matches }): Pair[] =>
    matches ? [[truth[reference][1], given[hypothesis][1]]] : [],
  );
}

/** The speaker at a time, if one person speaks then and no more. */
function soleSpeaker(turns: readonly Turn[], time: number): string[] {
  const speaking = turns.filter(({ start, end }) => start <= time && time < end);
  return speaking.length === 1 ? [speaking[0].speaker] : [];
}

/** For a recording with no reference text: a pair for each word that has a sole speaker at its middle. */
const timedWordPairs = ({ turns }: Meeting, { segments }: Transcript): Pair[] =>
  segments.flatMap(({ speaker = 0, words = [] }) =>
    words.flatMap(({ start, end }) => soleSpeaker(turns, (start + end) / 2)).map((truth): Pair => [truth, speaker]),
  );

/** A pair for each moment that has a sole speaker, with the speaker of the nearest segment, however far that is. */
function timePairs({ turns }: Meeting, { segments, duration }: Transcript): Pair[] {
  return Array.from({ length: duration * TICKS_A_SECOND }, (_, tick) => tick / TICKS_A_SECOND).flatMap((time) => {
    const distances = segments.map(({ start, end }) => Math.max(start - time, time - end));
    const given = segments[distances.indexOf(Math.min(...distances))]?.speaker ?? 0;
    return soleSpeaker(turns, time).map((truth): Pair => [truth, given]);
  });
}

/** The long turns that nobody talks over, and in which no word starts. */
function turnsWithoutWords({ turns }: Meeting, { segments }: Transcript): number {
  const starts = segments.flatMap(({ words = [] }) => words.map(({ start }) => start));
  const isAlone = (turn: Turn): boolean =>
    !turns.some((other) => other !== turn && other.start < turn.end - 0.6 && other.end > turn.start + 0.6);
  const hasWord = ({ start, end }: Turn): boolean => starts.some((time) => start <= time && time < end);
  return turns.filter((turn) => turn.end - turn.start >= LONG_TURN && isAlone(turn) && !hasWord(turn)).length;
}

function realMeetings(): Meeting[] {
  const files = readdirSync(join(SPEECH_DIR, MEETINGS)).filter((file) => file.endsWith('.opus'));
  return files.map((id) => {
    const path = join(SPEECH_DIR, MEETINGS, id);
    return {
      id,
      reference: '',
      path,
      url: `/speech/${MEETINGS}/${id}`,
      turns: readTurns(path.replace(/opus$/, 'rttm')),
    };
  });
}

function rowOf(name: string, pairs: Pair[][], transcripts: Transcript[]): Row {
  const truths = pairs.map((own) => new Set(own.map(([truth]) => truth)).size);
  const found = transcripts.map(({ segments }) => speakersIn(segments).length);
  return {
    recordings: name,
    'wrong speaker %': fixed((100 * sum(pairs, wrongIn)) / sum(pairs, ({ length }) => length), 2),
    'right count': `${found.filter((count, at) => count === truths[at]).length} of ${found.length}`,
    'found / true': found.map((count, at) => `${count}/${truths[at]}`).join(' '),
  };
}

const CASES = ['talk', 'chapters', 'simulated', 'meetings', 'time'];

/** Who spoke, with the count not given, and what that adds to the time. */
export const speakers: Suite = ({
  sotto,
  variants: [{ options }],
  sets: [talkSet, readersSet = 'eval/test-clean'] = ['talk/eval'],
  cases = CASES,
}) =>
  withTab(sotto, async (tab) => {
    const has = (name: string): boolean => cases.some((wanted) => oneOf('case', wanted, CASES) === name);
    const chapters = chaptersOf(readSet(readersSet));
    const readers = [...new Map(chapters.map((clips) => [clips[0].id.split('-')[0], clips])).values()];
    const talks = readConversations(talkSet);
    const [rows, timed, details]: [Row[], Row[], Record<string, Transcript[]>] = [[], [], {}];
    const transcribe = async (name: string, recordings: Recording[]): Promise<Transcript[]> => {
      details[name] = await tab.transcribeAll(name, recordings, { ...options, speakers: true, words: true });
      return details[name];
    };

    async function byWords(name: string, recordings: Conversation[]): Promise<void> {
      const heard = await transcribe(name, recordings);
      const pairs = recordings.map((recording, at) => wordPairs(recording, heard[at]));
      rows.push({ ...rowOf(name, pairs, heard), 'long turns with no word': '' });
    }
    async function byTime(name: string, meetings: Meeting[]): Promise<void> {
      const heard = await transcribe(name, meetings);
      const lost = sum([...meetings.keys()], (at) => turnsWithoutWords(meetings[at], heard[at]));
      for (const [part, pairsOf] of Object.entries({ words: timedWordPairs, time: timePairs })) {
        const pairs = meetings.map((meeting, at) => pairsOf(meeting, heard[at]));
        rows.push({ ...rowOf(`${name}, by ${part}`, pairs, heard), 'long turns with no word': String(lost) });
      }
    }
    const alone = (clips: Recording[]): Conversation => {
      const recording = joinClips(clips);
      return { ...recording, turns: [{ speaker: 'reader', words: recording.reference }] };
    };
    const simulated = (size: number, seed: number): Meeting =>
      simulateMeeting([...readers, ...readers].slice((7 * seed) % readers.length).slice(0, size), seed);

    if (has('talk')) await byWords(talkSet, talks);
    if (has('chapters')) await byWords('chapters', spread(chapters, CHAPTERS).map(alone));
    if (has('simulated')) await byTime('simulated meetings', SIZES.map(simulated));
    if (has('meetings')) await byTime(MEETINGS, realMeetings());
    for (const isOn of has('time') ? [false, true, true, false] : []) {
      const { stats } = await tab.call('transcribe', talks[0].url, { ...options, speakers: isOn });
      timed.push({ speakers: String(isOn), seconds: fixed(stats.ms.total / 1000, 2) });
    }
    const tables = [
      { title: 'Speakers', rows },
      { title: `The time of ${talks[0].id}`, rows: timed },
    ];
    return { tables: tables.filter((table) => table.rows.length > 0), details };
  });
