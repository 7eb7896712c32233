import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SPEECH_DIR } from '../../scripts/speech.ts';
import { speakersIn } from '../../src/transcript/speakers.ts';
import type { Transcript } from '../../src/transcript/types.ts';
import { align, bare } from '../harness/alignment.ts';
import { withTab } from '../harness/browser.ts';
import { type Conversation, readConversations } from '../harness/conversations.ts';
import { chaptersOf, type Recording, readSet, spread } from '../harness/corpus.ts';
import { joinClips } from '../harness/recordings.ts';
import { fixed, type Row, type Suite, sum } from '../harness/report.ts';

const MEETINGS = 'talk/meetings';
const CHAPTERS = 20;
const MIXES = [2, 3, 4, 5, 6, 2, 3, 4, 5, 6];
const CLIPS_A_READER = 4;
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

/** A pair for each moment in which one person speaks, with the speaker of the nearest segment within `reach` seconds. */
function timePairs(rttm: string, { segments, duration }: Transcript, reach: number): Pair[] {
  const lines = readFileSync(rttm, 'utf8').trim().split('\n');
  const turns = lines
    .map((line) => line.split(' '))
    .map((fields) => ({ speaker: fields[7], start: Number(fields[3]), length: Number(fields[4]) }));
  return Array.from({ length: duration * TICKS_A_SECOND }, (_, tick) => tick / TICKS_A_SECOND).flatMap(
    (time): Pair[] => {
      const speaking = turns.filter(({ start, length }) => start <= time && time < start + length);
      const distances = segments.map(({ start, end }) => Math.max(start - time, time - end));
      const nearest = Math.min(...distances);
      if (speaking.length !== 1 || nearest > reach) return [];
      return [[speaking[0].speaker, segments[distances.indexOf(nearest)]?.speaker ?? 0]];
    },
  );
}

/** Readers who take turns, a clip each. */
function mixOf(readers: Recording[][], count: number, index: number): Conversation {
  const chosen = Array.from({ length: count }, (_, at) => readers[(7 * index + 3 * at) % readers.length]);
  const rounds = Array.from({ length: CLIPS_A_READER }, (_, round) =>
    chosen.flatMap((clips) => clips[(round + index) % clips.length]),
  );
  const clips = rounds.flat();
  return {
    ...joinClips(clips, { gap: 0.2 }),
    turns: clips.map(({ id, reference }) => ({ speaker: id.split('-')[0], words: reference })),
  };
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

/** Who spoke, with the count not given, and what that adds to the time. */
export const speakers: Suite = ({
  sotto,
  variants: [{ options }],
  sets: [talkSet, readersSet] = ['talk/eval', 'eval/test-clean'],
}) =>
  withTab(sotto, async (tab) => {
    const asked = { ...options, speakers: true };
    const chapters = chaptersOf(readSet(readersSet));
    const readers = [...new Map(chapters.map((clips) => [clips[0].id.split('-')[0], clips])).values()];
    const alone = (clips: Recording[]): Conversation => {
      const recording = joinClips(clips);
      return { ...recording, turns: [{ speaker: 'reader', words: recording.reference }] };
    };
    const talks = readConversations(talkSet);
    const groups = {
      [talkSet]: talks,
      chapters: spread(chapters, CHAPTERS).map(alone),
      'mixed readers': MIXES.map((count, index) => mixOf(readers, count, index)),
    };
    const rows: Row[] = [];
    const details: Record<string, Transcript[]> = {};
    for (const [name, recordings] of Object.entries(groups)) {
      details[name] = await tab.transcribeAll(name, recordings, asked);
      rows.push(
        rowOf(
          name,
          recordings.map((recording, at) => wordPairs(recording, details[name][at])),
          details[name],
        ),
      );
    }

    const files = readdirSync(join(SPEECH_DIR, MEETINGS)).filter((file) => file.endsWith('.opus'));
    const meetings = files.map((id) => ({
      id,
      reference: '',
      path: join(SPEECH_DIR, MEETINGS, id),
      url: `/speech/${MEETINGS}/${id}`,
    }));
    const labelled = await tab.transcribeAll(MEETINGS, meetings, asked);
    for (const [name, reach] of Object.entries({ 'all the time': Infinity, 'the time with text': 0 })) {
      const pairs = meetings.map(({ path }, at) => timePairs(path.replace(/opus$/, 'rttm'), labelled[at], reach));
      rows.push(rowOf(`${MEETINGS}, ${name}`, pairs, labelled));
    }

    const timed: Row[] = [];
    for (const isOn of [false, true, true, false]) {
      const { stats } = await tab.call('transcribe', talks[0].url, { ...options, speakers: isOn });
      timed.push({ speakers: String(isOn), seconds: fixed(stats.ms.total / 1000, 2) });
    }
    return {
      tables: [
        { title: 'Speakers', rows },
        { title: `The time of ${talks[0].id}`, rows: timed },
      ],
      details: { ...details, meetings: labelled },
    };
  });
