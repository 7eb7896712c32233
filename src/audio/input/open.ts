import type { AudioSource, ReadOptions, SoundTrack } from '../types.ts';
import { type Bytes, blobBytes, paged } from './bytes.ts';
import { openFile, tracksInFile } from './file.ts';
import { openSamples, type Recording } from './recording.ts';
import { checkTrackNumber } from './tracks.ts';
import { urlBytes } from './url.ts';

async function bytesOf(source: Exclude<AudioSource, { kind: 'samples' }>, signal: AbortSignal): Promise<Bytes> {
  return source.kind === 'blob' ? paged(blobBytes(source.blob, signal)) : urlBytes(source.url, signal);
}

/** Opens any source. Aborting `signal` stops its requests and frees it. */
export async function openRecording(
  source: AudioSource,
  signal: AbortSignal,
  options: ReadOptions = {},
): Promise<Recording> {
  if (source.kind !== 'samples') return openFile(await bytesOf(source, signal), options, signal);
  signal.addEventListener('abort', () => source.release?.());
  const recording = openSamples(source.channels, source.sampleRate);
  if (typeof options.track === 'number') checkTrackNumber(options.track, recording.tracks);
  return recording;
}

export async function listTracks(source: AudioSource): Promise<SoundTrack[]> {
  const done = new AbortController();
  try {
    if (source.kind === 'samples') return (await openRecording(source, done.signal)).tracks;
    return await tracksInFile(await bytesOf(source, done.signal), done.signal);
  } finally {
    done.abort();
  }
}
