import type { FeedMessage } from './capture-feed.ts';
import { readerOf } from './step-reader.ts';
import type { AudioStep, AudioWindow, WindowReader } from './types.ts';
import type { VoiceDetector } from './vad/detector.ts';
import { Windower } from './windower.ts';

/** Seconds that an open window grows by before it is given again. */
const PARTIAL_GROWTH = 0.15;
/** Seconds of silence after which a step reports progress, so that the capture can let go of it. */
const SILENT_STEP = 5;
/** Seconds of a backlog that are taken up at once: a full window and the pause after it. */
const BACKLOG_REACH = 34;
const NOT_SHOWN = { end: 0, speechEnd: 0, paused: false };

/** Reads the windows of audio that a capture sends to `port`. Audio waits for as long as `next` is not called. */
export function readLive(port: MessagePort, detector: VoiceDetector, melBins: number): WindowReader {
  const inbox: FeedMessage[] = [];
  let wake = (): void => {};
  port.onmessage = ({ data }: MessageEvent<FeedMessage>) => {
    inbox.push(data);
    wake();
  };
  const disconnect = (): void => {
    port.close();
    inbox.length = 0;
    wake();
  };

  const windower = new Windower(detector, melBins, 'live');
  let position: number | undefined;
  const reader = readerOf(async function* ({ signal, checkpoint }) {
    signal.addEventListener('abort', disconnect);
    let shown = NOT_SHOWN;
    const step = (window?: AudioWindow): AudioStep => {
      position = windower.position;
      return { window, position, progress: 0, warnings: [], done: false };
    };
    const receive = (message: FeedMessage): void => {
      if (position === undefined) {
        position = 'end' in message ? message.end : message.start;
        windower.origin = position;
      }
      if ('end' in message) windower.endInput();
      else windower.push(message);
    };

    for (;;) {
      await checkpoint();
      let taken = 0;
      while (taken < inbox.length && windower.received - windower.position < BACKLOG_REACH) receive(inbox[taken++]);
      inbox.splice(0, taken);
      if (windower.canJudge) {
        await windower.judge();
        continue;
      }

      const plan = windower.plan();
      const { received, speechEnd } = windower;
      const [paused, saidMore] = [plan?.paused ?? false, speechEnd > shown.speechEnd];
      // A partial text that began in a pause would hold up the final one.
      const hasGrown = plan?.speaking && saidMore && received - shown.end >= PARTIAL_GROWTH;
      // A pause is reported once when it begins, and not again as it grows.
      const isNews = paused ? saidMore || !shown.paused : hasGrown;
      if (plan?.closed) {
        shown = NOT_SHOWN;
        yield step(windower.take(plan));
      } else if (windower.ended) {
        return { position: received, duration: received, progress: 0, warnings: [], done: true };
      } else if (plan && isNews) {
        shown = { end: received, speechEnd, paused };
        yield { ...step(windower.take(plan)), partial: true, paused };
      } else if (windower.position - (position ?? 0) >= SILENT_STEP) {
        yield step();
      } else if (inbox.length === 0) {
        await new Promise<void>((resolve) => {
          wake = resolve;
          if (signal.aborted) resolve();
        });
      }
    }
  });

  return {
    next(from) {
      // A replacement worker has no position yet, and is sent only the audio after `from` in any case.
      if (from !== undefined && position !== undefined) windower.skipTo(from);
      return reader.next();
    },
    close() {
      reader.close();
      disconnect();
    },
  };
}
