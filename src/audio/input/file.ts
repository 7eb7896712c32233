import type { ReadOptions, SoundTrack } from '../types.ts';
import { asChannels } from './all-tracks.ts';
import type { Bytes } from './bytes.ts';
import { openFirstPart } from './containers/detect.ts';
import { asDamage } from './faults.ts';
import type { Recording } from './recording.ts';
import { TrackReader } from './track-reader.ts';
import { checkTrackNumber, chooseTrack, tracksOf } from './tracks.ts';

const explained = <Result>(work: Promise<Result>): Promise<Result> =>
  work.catch((thrown: unknown) => Promise.reject(asDamage(thrown)));

/** The sound tracks of a file of any supported kind. `signal` frees it. */
export async function tracksInFile(bytes: Bytes, signal: AbortSignal): Promise<SoundTrack[]> {
  return tracksOf((await explained(openFirstPart(bytes, signal))).part);
}

/** Opens the sound of a file of any supported kind. `signal` frees it. */
export async function openFile(
  bytes: Bytes,
  { track, decoders = {} }: ReadOptions,
  signal: AbortSignal,
): Promise<Recording> {
  const first = await explained(openFirstPart(bytes, signal));
  const tracks = await tracksOf(first.part);
  if (typeof track === 'number') checkTrackNumber(track, tracks);
  const chosen = await chooseTrack(first.part, typeof track === 'number' ? track - 1 : undefined);

  const recordingOf = (numbers: number[]): Recording => {
    const readers = numbers.map((number) => new TrackReader(bytes, first, number - 1, decoders, signal));
    const isMixed = readers.length > 1;
    return {
      tracks,
      track: isMixed ? 'all' : numbers[0],
      withTrack: (number) => recordingOf([number]),
      get duration() {
        return Math.max(...readers.map(({ duration }) => duration ?? Number.NaN)) || undefined;
      },
      blocks: isMixed ? asChannels(readers.map((reader) => reader.blocks())) : readers[0].blocks(),
      warningsSoFar: () => readers.flatMap((reader) => reader.warningsSoFar()),
      progressAt: (seconds) => Math.min(...readers.map((reader) => reader.progressAt(seconds))),
    };
  };
  return recordingOf(
    track === 'all' ? tracks.flatMap(({ readable, number }) => (readable ? number : [])) : [chosen + 1],
  );
}
