import { CAPTURE_PROCESSOR, type CaptureCommand, CaptureFeed, type FeedState } from '../audio/capture-feed.ts';
import { asSottoError, SottoError } from '../errors.ts';

/** How long the browser's audio engine may take to start or to answer, in milliseconds. */
const PATIENCE_MS = 5000;
/** A track that the page itself stops fires no event. */
const TRACK_CHECK_MS = 250;

/** A stream's sound on its way to the audio worker. Times are seconds since the capture began. */
export interface Capture {
  sampleRate: number;
  /** A port for `openLive`. It replays all audio after the last released time, even after `stop`, and goes on live. */
  connect(): MessagePort;
  /** Lets go of the audio before this time. */
  release(seconds: number): void;
  /** Sends the last samples and ends the live reader. The stream's tracks are left running. */
  stop(): Promise<void>;
}

/** Starts capturing a stream's first live sound track. */
export async function startCapture(stream: MediaStream, workletUrl: string): Promise<Capture> {
  const { context, source } = openContext(liveTrack(stream));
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
  const { sampleRate } = context;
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
    sampleRate,
    connect() {
      const { port1, port2 } = new MessageChannel();
      if (stopped) afterStop((feed) => feed.connect(port1));
      else tell({ connect: port1 }, [port1]);
      return port2;
    },
    release(seconds) {
      const place = Math.round(seconds * sampleRate);
      if (stopped) afterStop((feed) => feed.release(place));
      else tell({ release: place });
    },
    async stop() {
      stopped ??= finish();
      await stopped;
    },
  };
}
