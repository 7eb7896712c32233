import { CAPTURE_PROCESSOR, type CaptureCommand, CaptureFeed } from './capture-feed.ts';

// TypeScript's DOM library leaves out the worklet's own scope.
declare const sampleRate: number;
declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(name: string, processor: new () => AudioWorkletProcessor): void;

const BLOCK_SECONDS = 0.03;

/** Gathers the input's samples into blocks, and sends them to the audio worker without touching the page's thread. */
class CaptureProcessor extends AudioWorkletProcessor {
  readonly #feed = new CaptureFeed();
  #gathered: Float32Array[] = [];
  #filled = 0;
  #stopped = false;

  constructor() {
    super();
    this.port.onmessage = ({ data }: MessageEvent<CaptureCommand>) => {
      if ('connect' in data) this.#feed.connect(data.connect);
      else if ('release' in data) this.#feed.release(data.release);
      else {
        this.#stopped = true;
        this.#flush();
        this.#feed.finish();
        this.port.postMessage(this.#feed.state);
      }
    };
  }

  process([input]: Float32Array[][], [[silence]]: Float32Array[][]): boolean {
    if (this.#stopped) return false;
    // An input that is interrupted has no channels. Silence keeps the clock true.
    const channels = input.length > 0 ? input : [silence];
    const { length } = channels[0];
    if (channels.length !== this.#gathered.length) {
      this.#flush();
      this.#gathered = channels.map(() => new Float32Array(length * Math.ceil((sampleRate * BLOCK_SECONDS) / length)));
    }
    for (const [index, channel] of channels.entries()) this.#gathered[index].set(channel, this.#filled);
    this.#filled += length;
    if (this.#filled === this.#gathered[0].length) this.#flush();
    return true;
  }

  #flush(): void {
    if (this.#filled > 0)
      this.#feed.push(
        this.#gathered.map((channel) => channel.slice(0, this.#filled)),
        sampleRate,
      );
    this.#filled = 0;
  }
}

registerProcessor(CAPTURE_PROCESSOR, CaptureProcessor);
