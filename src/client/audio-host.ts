import { type Remote, releaseProxy, transfer } from 'comlink';
import type { AudioSource, ReadOptions, SoundTrack, WindowReader } from '../audio/types.ts';
import { messageOf, type Warning } from '../errors.ts';
import type { AudioWorker } from '../workers/audio.ts';
import { lendSamples } from '../workers/samples-across.ts';
import { onAbort } from './abort.ts';
import { assetUrl } from './assets.ts';
import { helpedSteps } from './audio-helper.ts';
import type { Capture } from './capture/types.ts';
import { decoderUrls } from './decoder-urls.ts';
import { outlastBreakdowns, Supervisor } from './supervisor.ts';

/** Opens a reader in a worker, after `taken` steps in earlier ones. `over` aborts when the reader or its worker ends. */
type Opener = (api: Remote<AudioWorker>, over: AbortSignal, taken: number) => Promise<WindowReader['next']>;

const audioWorkers = (lifetime: AbortSignal) =>
  new Supervisor<AudioWorker>('audio', lifetime, (api) => api.init(assetUrl('vadModel')));

function closeWhen(over: AbortSignal, reader: Remote<WindowReader>): void {
  onAbort(over, () => void reader.close().then(() => reader[releaseProxy]()));
}

/** Hands out readers that carry on in a new audio worker if theirs dies. */
export class AudioHost {
  readonly #workers: Supervisor<AudioWorker>;

  constructor(lifetime: AbortSignal) {
    this.#workers = audioWorkers(lifetime);
    lendSamples();
  }

  start(): Promise<void> {
    return this.#workers.start();
  }

  /** A file gives the same steps each time, so a new worker skips those already taken. */
  readFile(source: AudioSource, melBins: number, options: ReadOptions = {}): WindowReader {
    return this.#read(async (api, over, taken) => {
      const reader = await api.open(source, melBins, { ...options, decoders: decoderUrls() });
      closeWhen(over, reader);
      for (let step = 0; step < taken; step++) await reader.next();
      return helpedSteps(reader, audioWorkers(over), options.start);
    });
  }

  listTracks(source: AudioSource): Promise<SoundTrack[]> {
    return this.#workers.call((api) => api.listTracks(source));
  }

  /** The capture replays whatever has not been released. */
  readLive(capture: Capture, melBins: number): WindowReader {
    return this.#read(async (api, over) => {
      const port = capture.connect();
      const reader = await api.openLive(transfer(port, [port]), melBins);
      closeWhen(over, reader);
      return (from) => reader.next(from);
    });
  }

  #read(open: Opener): WindowReader {
    const closed = new AbortController();
    const warnings: Warning[] = [];
    let opened: { life: AbortSignal; steps: ReturnType<Opener> } | undefined;
    let taken = 0;
    const stepsIn = (api: Remote<AudioWorker>, life: AbortSignal): ReturnType<Opener> => {
      if (opened?.life === life) return opened.steps;
      const lost = opened && `${messageOf(opened.life.reason)} A new one took over, and no audio was lost.`;
      if (lost) warnings.push({ code: 'recovered', message: lost });
      opened = { life, steps: open(api, AbortSignal.any([life, closed.signal]), taken) };
      return opened.steps;
    };
    return {
      next: async (from) => {
        const step = await outlastBreakdowns(() => {
          closed.signal.throwIfAborted();
          return this.#workers.call(async (api, { signal }) => (await stepsIn(api, signal))(from));
        });
        taken++;
        return { ...step, warnings: [...warnings.splice(0), ...step.warnings] };
      },
      discard: (windows) => {
        const buffers = windows.map(({ mel }) => mel.buffer);
        this.#workers.tell((api) => api.discard(transfer(buffers, buffers)));
      },
      close: () => closed.abort(),
    };
  }
}
