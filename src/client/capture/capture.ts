import { SottoError } from '../../errors.ts';
import { canReadFrames, captureFrames } from './frames.ts';
import type { Capture } from './types.ts';
import { captureWithWorklet } from './worklet.ts';

/** A track that the page itself stops fires no event. */
const TRACK_CHECK_MS = 250;

/** Starts capturing a stream's first live sound track. */
export async function startCapture(stream: MediaStream, workletUrl: string): Promise<Capture> {
  const track = liveTrack(stream);
  return canReadFrames() ? captureFrames(track) : captureWithWorklet(track, workletUrl);
}

/** Tells when a stream's first live sound track ends, and whether it was lost rather than stopped by the page. */
export function watchTrack(stream: MediaStream, onEnd: (lost: boolean) => void, signal: AbortSignal): void {
  if (signal.aborted) return;
  const track = stream.getAudioTracks().find(({ readyState }) => readyState === 'live');
  const timer = setInterval(() => track?.readyState !== 'live' && end(false), TRACK_CHECK_MS);
  const end = (lost: boolean): void => {
    clearInterval(timer);
    onEnd(lost);
  };
  track?.addEventListener('ended', () => end(true), { signal });
  signal.addEventListener('abort', () => clearInterval(timer));
}

function liveTrack(stream: MediaStream): MediaStreamTrack {
  const tracks = stream.getAudioTracks();
  if (tracks.length === 0) {
    throw new SottoError('audio-no-track', 'The stream has no sound track. Ask for one with { audio: true }.');
  }
  const track = tracks.find(({ readyState }) => readyState === 'live');
  if (track) return track;
  throw new SottoError('microphone-lost', "The stream's sound track has ended. Ask for the microphone again.");
}
