// What a job of the queue does, once its model and its sound are at hand.

import { speakersUnavailable } from '../../../client/speakers/speaker-job.ts';
import type { TranscribeProgress, Transcriber } from '../../../client/types.ts';
import type { Warning } from '../../../errors.ts';
import type { Segment } from '../../../transcript/types.ts';
import { library } from '../library/library.ts';
import type { Entry, ScriptFile } from '../library/types.ts';
import type { ListedPack } from '../models/packs.ts';
import { speeds } from '../models/speeds.ts';
import { settings } from '../settings.ts';
import { applySpeakers } from '../speakers/apply-speakers.ts';
import { retimeCues, scriptOfCues } from '../transfer/retime-cues.ts';
import { hasCues, isStyled, readCues } from '../transfer/subtitle-file.ts';
import { Resumption } from './resume.ts';
import type { TranscriptWriter } from './transcript-writer.ts';

/** How far a job has come. */
export interface Progress {
  progress: number;
  secondsLeft?: number;
  draft: string;
}

interface Run {
  entry: Entry;
  sound: Blob;
  transcriber: Transcriber;
  signal: AbortSignal;
  report(fields: Partial<Progress>): void;
}

function progressOf({ report }: Run, start: number): (progress: TranscribeProgress) => void {
  const began = performance.now();
  return ({ progress, position }) => {
    const doneNow = progress * (1 - start / position);
    const seconds = (performance.now() - began) / 1000;
    report({ progress, secondsLeft: doneNow > 0 ? (seconds * (1 - progress)) / doneNow : undefined });
  };
}

/** Listens to all of a transcript's sound, for its speakers alone. */
export async function findSpeakers(run: Run, speakers: true | number): Promise<Segment[]> {
  const { entry, sound, transcriber, signal } = run;
  const { segments } = await library.lines.load(entry.id);
  const options = { speakers, track: entry.choices?.track, signal, onProgress: progressOf(run, 0) };
  const labelled = await transcriber.findSpeakers(sound, segments, options);
  library.update(entry.id, {
    warnings: library.entry(entry.id)?.warnings.filter(({ code }) => code !== 'speakers-unavailable') ?? [],
  });
  return labelled;
}

/** Transcribes what a transcript lacks of its sound. */
export async function transcribeSound(run: Run, pack: ListedPack, writer: TranscriptWriter): Promise<void> {
  const { entry, sound, transcriber, signal, report } = run;
  const choices = { speakers: settings.values.speakers, ...(entry.choices ?? settings.jobChoices) };
  const { speakers, track } = choices;
  const { options, begin } = await writer.prepare(transcriber, pack, choices);
  const resumption = new Resumption(entry.resumeAt ?? 0, (await library.lines.load(entry.id)).segments.at(-1));
  const { start } = resumption;
  // An interrupted dictation is always cut short, and the rest of a resumed file may be silent. Neither needs a
  // warning.
  const isNews = ({ code }: Warning): boolean =>
    code === 'no-speech' ? start === 0 : sound instanceof File || code !== 'audio-truncated';
  begin();
  const transcript = await transcriber.transcribe(sound, {
    ...options,
    start,
    track,
    speakers: start === 0 && speakers,
    signal,
    onProgress: progressOf(run, start),
    onDraft: (draft) => report({ draft }),
    onWarning: (warning) => isNews(warning) && options.onWarning?.(warning),
    onSegment: (segment) => {
      const part = resumption.newPart(segment);
      if (part) options.onSegment?.(part);
      report({ draft: '' });
    },
  });
  if (transcript.text) speeds.record(pack, transcript.stats, transcript.duration - start);
  await writer.saved;
  if (speakers && speakers !== 'channels') {
    // A job that was taken up again has not heard the earlier voices.
    const labelled = start === 0 ? transcript.segments : await findSpeakers(run, speakers).catch(warnOf(run));
    await applySpeakers(entry.id, labelled);
  } else if (speakers) await applySpeakers(entry.id, 'channels');
  await writer.finish(transcript);
}

/** Times a text or subtitles to a transcript's sound. The lines come all at once, so an interrupted job starts anew. */
export async function alignSound(
  run: Run,
  script: ScriptFile,
  pack: ListedPack,
  writer: TranscriptWriter,
): Promise<void> {
  const { entry, sound, transcriber, signal } = run;
  const choices = { ...(entry.choices ?? settings.jobChoices), translate: false };
  const { options, begin } = await writer.prepare(transcriber, pack, choices);
  const cues = hasCues(script.text) ? readCues(script.text) : undefined;
  begin();
  const { duration, language, stats, ...aligned } = await transcriber.align(
    sound,
    cues ? scriptOfCues(cues) : script.text,
    {
      language: options.language,
      track: choices.track,
      signal,
      onProgress: progressOf(run, 0),
      onWarning: options.onWarning,
    },
  );
  const speakerNames = [...new Set(cues?.flatMap(({ voice }) => voice ?? []))];
  const segments = cues ? retimeCues(cues, { ...aligned, duration, language }, speakerNames) : aligned.segments;
  const loss =
    cues && isStyled(script.text) ? [`The italics, colours and positions of ${script.name} were not kept.`] : [];
  const notes = [...(library.entry(entry.id)?.notes ?? []), ...loss];
  const done = { duration, language, stats, notes, resumeAt: null, script: undefined };
  library.update(entry.id, { ...done, ...(speakerNames.length > 0 && { speakerNames }) }, [...segments.entries()]);
  // Finding speakers would cut cues in two.
  if (choices.speakers && !cues) {
    const count = typeof choices.speakers === 'number' ? choices.speakers : true;
    await applySpeakers(entry.id, await findSpeakers(run, count).catch(warnOf(run)));
  }
}

const warnOf =
  ({ entry, signal }: Run) =>
  (thrown: unknown): Segment[] => {
    if (!signal.aborted) library.addWarning(entry.id, speakersUnavailable(thrown));
    return [];
  };
