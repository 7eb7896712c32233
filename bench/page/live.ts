import type { ListenOptions } from '../../src/client/types.ts';
import { loaded } from './sotto.ts';

/** One update of a live transcription. */
export interface LoggedUpdate {
  /** Seconds of sound that the microphone has delivered. A busy machine's fake one falls behind the clock. */
  at: number;
  /** Seconds by which it has. */
  behind: number;
  /** Characters of final text so far, which only ever grows. */
  finalLength: number;
  partial: string;
}

/** What a live transcription showed, and when. */
export interface LiveLog {
  updates: LoggedUpdate[];
  final: string;
  deviceRate: number | undefined;
}

/** The stream as a device of another rate would give it, since the fake microphone has only one. */
function atRate(stream: MediaStream, sampleRate: number): MediaStream {
  const context = new AudioContext({ sampleRate });
  const destination = context.createMediaStreamDestination();
  context.createMediaStreamSource(stream).connect(destination);
  return destination.stream;
}

/** Listens to the microphone for a time. */
export async function listen(seconds: number, sampleRate: number, options: ListenOptions): Promise<LiveLog> {
  const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  const microphone = await navigator.mediaDevices.getUserMedia({ audio });
  const opened = performance.now();
  const now = () => (performance.now() - opened) / 1000;
  const track = microphone.getAudioTracks()[0] as MediaStreamTrack & { stats: { deliveredFramesDuration: number } };
  const deviceRate = track.getSettings().sampleRate;
  const live = await loaded().listen(deviceRate === sampleRate ? microphone : atRate(microphone, sampleRate), options);
  const log: LiveLog = { updates: [], final: '', deviceRate };
  const stopped = new Promise((wake) => setTimeout(wake, (seconds - now()) * 1000)).then(() => live.stop());
  for await (const { final, partial } of live) {
    const at = track.stats.deliveredFramesDuration / 1000;
    log.updates.push({ at, behind: now() - at, finalLength: final.length, partial });
    log.final = final;
  }
  await stopped;
  return log;
}
