import { type Remote, releaseProxy, transfer } from 'comlink';
import type { AudioSource, AudioStep, ReadOptions, SoundTrack, WindowReader } from '../audio/types.ts';
import { hasCode, messageOf, type Warning } from '../errors.ts';
import type { AudioWorker } from '../workers/audio.ts';
import { lendSamples } from '../workers/samples-across.ts';
import { assetUrl } from './assets.ts';
import { AudioHelper } from './audio-helper.ts';
import type { Capture } from './capture/types.ts';
import { decoderUrls } from './decoder-urls.ts';
import { SupervisedWorker } from './supervised-worker.ts';

/** A step that brings down this many workers is given up. */
const MAX_ATTEMPTS = 3;

type Opener = (api: Remote<AudioWorker>) => Promise<{ reader: Remote<WindowReader>; helper?: AudioHelper }>;

/** Keeps an audio worker going, and hands out readers that carry on in a new one if it dies. */
export class AudioHost {
  readonly #lifetime: AbortSignal;
  #current?: { worker: SupervisedWorker<AudioWorker>; ready: Promise<void> };

  constructor(lifetime: AbortSignal) {
    this.#lifetime = lifetime;
    lendSamples();
  }

  /** The running worker, or a new one. */
  async start(): Promise<SupervisedWorker<AudioWorker>> {
    if (!this.#current || this.#current.worker.dead) {
      const worker = new SupervisedWorker<AudioWorker>('audio', assetUrl('audioWorker'), this.#lifetime);
      const ready = worker.call(worker.api.init(assetUrl('vadModel')));
      ready.catch((thrown: unknown) => worker.end(thrown));
      this.#current = { worker, ready };
    }
    const { worker, ready } = this.#current;
    await ready;
    return worker;
  }

  /** A file gives the same steps each time, so a new worker skips those already taken. */
  readFile(source: AudioSource, melBins: number, options: ReadOptions = {}): WindowReader {
    return this.#read(async (api) => {
      const reader = await api.open(source, melBins, { ...options, decoders: decoderUrls() });
      return { reader, helper: new AudioHelper(reader, this.#lifetime, options.start) };
    }, true);
  }

  async listTracks(source: AudioSource): Promise<SoundTrack[]> {
    const worker = await this.start();
    return worker.call(worker.api.listTracks(source));
  }

  /** The capture replays whatever has not been released. */
  readLive(capture: Capture, melBins: number): WindowReader {
    return this.#read(async (api) => {
      const port = capture.connect();
      return { reader: await api.openLive(transfer(port, [port]), melBins) };
    }, false);
  }

  #read(open: Opener, skipsTaken: boolean): WindowReader {
    let opened: Promise<{ worker: SupervisedWorker<AudioWorker>; reader: Remote<WindowReader> }> | undefined;
    let helper: AudioHelper | undefined;
    let taken = 0;
    let closed = false;
    const reopen = async (): NonNullable<typeof opened> => {
      const worker = await this.start();
      const { reader, helper: newHelper } = await worker.call(open(worker.api));
      helper = closed ? undefined : newHelper;
      for (let step = 0; skipsTaken && step < taken && !closed; step++) await worker.call(reader.next());
      return { worker, reader };
    };
    return {
      async next(from): Promise<AudioStep> {
        const warnings: Warning[] = [];
        for (;;) {
          try {
            opened ??= reopen();
            const { worker, reader } = await opened;
            const asked = performance.now();
            const step = await worker.call(reader.next(from));
            if (!step.done) helper?.noteStep(performance.now() - asked, step.position);
            taken++;
            return { ...step, warnings: [...warnings, ...step.warnings] };
          } catch (thrown) {
            helper?.end();
            if (closed || !hasCode(thrown, 'worker-failed') || warnings.length + 1 === MAX_ATTEMPTS) throw thrown;
            warnings.push({
              code: 'recovered',
              message: `${messageOf(thrown)} A new one took over, and no audio was lost.`,
            });
            opened = undefined;
          }
        }
      },
      close(): void {
        closed = true;
        helper?.end();
        opened
          ?.then(({ worker, reader }) => worker.call(reader.close()).then(() => reader[releaseProxy]()))
          .catch(() => {});
      },
    };
  }
}
