import type { AudioSource } from '../types.ts';
import { blobBytes, paged } from './bytes.ts';
import { openFile } from './file.ts';
import { openSamples, type Recording } from './recording.ts';
import { urlBytes } from './url.ts';

/** Opens any source. Aborting `signal` stops its requests and frees it. */
export async function openRecording(source: AudioSource, signal: AbortSignal): Promise<Recording> {
  if (source.kind === 'samples') return openSamples(source.channels, source.sampleRate);
  return openFile(source.kind === 'blob' ? paged(blobBytes(source.blob)) : await urlBytes(source.url, signal), signal);
}
