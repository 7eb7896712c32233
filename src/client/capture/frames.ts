// Web Audio drops sound whenever its thread is late. A track's own frames wait in a queue, however busy the tab is.
import { channelsOf } from '../../audio/audio-data.ts';
import { CaptureFeed } from '../../audio/capture-feed.ts';
import { SAMPLE_RATE } from '../../audio/types.ts';
import type { Warning } from '../../errors.ts';
import { nextTask } from '../../platform/next-task.ts';
import { GapDetector } from './gaps.ts';
import type { Capture } from './types.ts';

// TypeScript's DOM library leaves it out.
declare const MediaStreamTrackProcessor: new (init: {
  track: MediaStreamTrack;
  maxBufferSize: number;
}) => {
  readable: ReadableStream<AudioData>;
};

/** The longest queue that the browser allows. Frames last 10 ms, so this is over ten minutes. */
const QUEUED_FRAMES = 65_535;
const TICK_MS = 250;
/** A track that gives no frame for this many ticks is taken to be silent, so that its last words become final. */
const IDLE_TICKS = 3;
/** A queued frame is handed over within two tasks. Counting tasks, unlike timing them, is not fooled by a stall. */
const DRAINED_AFTER_TASKS = 6;
/** Limits the draining after a stop, since a very busy page would always find a new frame waiting. */
const LONGEST_DRAIN_MS = 10_000;

export const canReadFrames = (): boolean => typeof MediaStreamTrackProcessor === 'function';

export function captureFrames(track: MediaStreamTrack): Capture {
  const reader = new MediaStreamTrackProcessor({ track, maxBufferSize: QUEUED_FRAMES }).readable.getReader();
  const feed = new CaptureFeed();
  const warnings: Warning[] = [];
  // Only a device's sound is lost when it is late. Any other source just waits.
  const gaps = track.getSettings().groupId === undefined ? undefined : new GapDetector();
  let idleTicks = 0;
  let stopped: Promise<void> | undefined;

  async function read(): Promise<void> {
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      const frame = next.value;
      const gap = gaps?.push(frame.timestamp / 1e6, frame.numberOfFrames / frame.sampleRate, feed.state.end);
      if (gap && warnings.length === 0) warnings.push(gap);
      feed.push(channelsOf(frame), frame.sampleRate);
      frame.close();
      idleTicks = 0;
    }
  }
  // The track's end, for any cause, is told by `watchTrack`.
  const reading = read().catch(() => {});
  const ticker = setInterval(() => {
    if (track.muted) gaps?.restart();
    if (++idleTicks >= IDLE_TICKS) feed.push([new Float32Array((SAMPLE_RATE * TICK_MS) / 1000)], SAMPLE_RATE);
  }, TICK_MS);

  async function finish(): Promise<void> {
    clearInterval(ticker);
    const until = performance.now() + LONGEST_DRAIN_MS;
    for (let idleTasks = 0; idleTasks < DRAINED_AFTER_TASKS && performance.now() < until; ) {
      const before = feed.state.end;
      await nextTask();
      idleTasks = feed.state.end > before ? 0 : idleTasks + 1;
    }
    await reader.cancel().catch(() => {});
    await reading;
    feed.finish();
  }

  return {
    warnings,
    connect() {
      const { port1, port2 } = new MessageChannel();
      feed.connect(port1);
      return port2;
    },
    release: (seconds) => feed.release(seconds),
    stop() {
      stopped ??= finish();
      return stopped;
    },
  };
}
