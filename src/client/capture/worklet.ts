// Capture through Web Audio, for browsers that cannot hand over a track's frames.
import { CAPTURE_PROCESSOR, type CaptureCommand, CaptureFeed, type FeedState } from '../../audio/capture-feed.ts';
import { asSottoError, SottoError } from '../../errors.ts';
import type { Capture } from './types.ts';

/** How long the browser's audio engine may take to start or to answer, in milliseconds. */
const PATIENCE_MS = 5000;

export async function captureWithWorklet(track: MediaStreamTrack, workletUrl: string): Promise<Capture> {
  const { context, source } = openContext(track);
  try {
    await Promise.all([context.audioWorklet.addModule(workletUrl), start(context)]);
    const node = new AudioWorkletNode(context, CAPTURE_PROCESSOR, { outputChannelCount: [1] });
    // The output is silent. Some browsers only run nodes that lead to the speakers.
    source.connect(node).connect(context.destination);
    return control(context, source, node.port);
  } catch (thrown) {
    void context.close();
    throw asSottoError(thrown, 'worker-failed', `Could not load ${workletUrl}; check that it is served, over HTTPS`);
  }
}

function openContext(track: MediaStreamTrack): { context: AudioContext; source: MediaStreamAudioSourceNode } {
  const open = (sampleRate?: number) => {
    const context = new AudioContext({ sampleRate, latencyHint: 'playback' });
    try {
      return { context, source: context.createMediaStreamSource(new MediaStream([track])) };
    } catch (thrown) {
      void context.close();
      throw thrown;
    }
  };
  try {
    return open(track.getSettings().sampleRate);
  } catch {
    // Some browsers connect a stream only to a context of their own rate.
    return open();
  }
}

function start(context: AudioContext): Promise<void> {
  // Where sound is not allowed yet, `resume` never settles.
  return within(
    context.resume(),
    new SottoError(
      'microphone-denied',
      'The browser keeps audio suspended. Start listening from a click or key press.',
    ),
  );
}

function within<T>(promise: Promise<T>, late: SottoError): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(late), PATIENCE_MS);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

function control(context: AudioContext, source: AudioNode, worklet: MessagePort): Capture {
  const tell = (command: CaptureCommand, transfer: Transferable[] = []): void => worklet.postMessage(command, transfer);
  /** Once the capture stops, the page takes over the audio that the worklet kept. */
  let stopped: Promise<CaptureFeed> | undefined;
  // A failure to stop is reported by `stop`.
  const afterStop = (use: (feed: CaptureFeed) => void): void => void stopped?.then(use, () => {});

  context.onstatechange = () => {
    // A phone call or a change of output device suspends the context.
    if (!stopped && context.state !== 'running') context.resume().catch(() => {});
  };

  async function finish(): Promise<CaptureFeed> {
    const answer = new Promise<FeedState>((resolve) => {
      worklet.onmessage = ({ data }: MessageEvent<FeedState>) => resolve(data);
    });
    tell({ stop: true });
    try {
      const late = new SottoError('microphone-lost', "The browser's audio engine stopped answering. Start again.");
      return new CaptureFeed(await within(answer, late));
    } finally {
      source.disconnect();
      context.close().catch(() => {});
    }
  }

  return {
    warnings: [],
    connect() {
      const { port1, port2 } = new MessageChannel();
      if (stopped) afterStop((feed) => feed.connect(port1));
      else tell({ connect: port1 }, [port1]);
      return port2;
    },
    release(seconds) {
      if (stopped) afterStop((feed) => feed.release(seconds));
      else tell({ release: seconds });
    },
    async stop() {
      stopped ??= finish();
      await stopped;
    },
  };
}
