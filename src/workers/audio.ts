import { expose, type ProxyMarked, proxy, transfer } from 'comlink';
import { readFile } from '../audio/file-reader.ts';
import { listTracks } from '../audio/input/open.ts';
import { readLive } from '../audio/live-reader.ts';
import type { AudioSource, ReadOptions, WindowReader } from '../audio/types.ts';
import { VoiceDetector } from '../audio/vad/detector.ts';
import { loadSilero, type Silero } from '../audio/vad/silero.ts';
import { SottoError } from '../errors.ts';
import { keepErrorCodes } from './errors-across.ts';
import { noteGarbage } from './garbage.ts';
import { holdLifeLock } from './life-sign.ts';
import { lendSamples } from './samples-across.ts';
import { HelpedSilero } from './voice-helper.ts';

/** A reader that can leave voice detection to another audio worker, which serves the port's other end with `help`. */
export interface HelpedReader extends WindowReader {
  setHelper(port?: MessagePort): void;
}

/** At full speed, collecting garbage after each window would take a tenth of this worker's time. */
const MIN_GARBAGE_INTERVAL_MS = 400;
/** Of audio. */
const GARBAGE_SECONDS = 20;

let lastNoted = 0;
let silero: Promise<Silero> | undefined;

async function loaded(): Promise<Silero> {
  if (!silero) throw new SottoError('internal', 'The audio worker was used before init(); please report it.');
  return silero;
}

function share(reader: WindowReader): WindowReader {
  return {
    async next(from?: number) {
      const step = await reader.next(from);
      if (step.window && performance.now() - lastNoted > MIN_GARBAGE_INTERVAL_MS) {
        noteGarbage([step.window], GARBAGE_SECONDS);
        lastNoted = performance.now();
      }
      return transfer(step, step.window ? [step.window.mel.buffer] : []);
    },
    close: () => reader.close(),
  };
}

const audioWorker = {
  holdLifeLock,
  listTracks,

  /** Loads the voice detector from the URL `vadModel`. */
  async init(vadModel: string): Promise<void> {
    silero = loadSilero(vadModel);
    await silero;
  },

  /** A reader of a recording. Faults of the source are thrown by its `next`. */
  async open(source: AudioSource, melBins: number, options?: ReadOptions): Promise<HelpedReader & ProxyMarked> {
    const network = new HelpedSilero(await loaded());
    const reader = readFile(source, () => new VoiceDetector(network.judge), melBins, options);
    return proxy({ ...share(reader), setHelper: (port?: MessagePort) => network.setHelper(port) });
  },

  /** Takes buffers that were transferred to it. This worker collects its garbage, and a page cannot be made to. */
  discard(_buffers: ArrayBufferLike[]): void {},

  /** Detects voice for a reader in another worker. */
  async help(port: MessagePort): Promise<void> {
    expose(await loaded(), port);
  },

  /** A reader of the audio that a capture sends to `port`. */
  async openLive(port: MessagePort, melBins: number): Promise<WindowReader & ProxyMarked> {
    return proxy(share(readLive(port, new VoiceDetector(await loaded()), melBins)));
  },
};

/** What the audio worker offers through comlink. */
export type AudioWorker = typeof audioWorker;

keepErrorCodes();
lendSamples();
expose(audioWorker);
