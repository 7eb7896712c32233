/** Captured samples at the device's rate. `start` is in seconds since the capture began. */
export interface CapturedBlock {
  start: number;
  channels: Float32Array[];
  sampleRate: number;
}

/** What the audio worker is sent: the blocks in order, and their total seconds when the capture ends. */
export type FeedMessage = CapturedBlock | { end: number };

/** What the page tells the worklet. It answers `stop` with its feed's `FeedState`. */
export type CaptureCommand = { connect: MessagePort } | { release: number } | { stop: true };

/** All that a feed needs to replay. */
export interface FeedState {
  blocks: CapturedBlock[];
  end: number;
}

export const CAPTURE_PROCESSOR = 'sotto-capture';

/** Sends captured audio to the audio worker, and keeps what is not yet released for a worker that replaces it. */
export class CaptureFeed {
  readonly state: FeedState;
  #port: MessagePort | undefined;
  #finished: boolean;

  /** Pass `finished` to replay a capture that has already ended. */
  constructor(finished?: FeedState) {
    this.state = finished ?? { blocks: [], end: 0 };
    this.#finished = finished !== undefined;
  }

  push(channels: Float32Array[], sampleRate: number): void {
    const block = { start: this.state.end, channels, sampleRate };
    this.state.end += channels[0].length / sampleRate;
    this.state.blocks.push(block);
    this.#send(block);
  }

  /** Replays all that is kept to a new port, which takes the old one's place. */
  connect(port: MessagePort): void {
    this.#port?.close();
    this.#port = port;
    for (const block of this.state.blocks) this.#send(block);
    if (this.#finished) this.finish();
  }

  /** Forgets the samples before this time. */
  release(time: number): void {
    const { blocks } = this.state;
    const passed = ({ start, sampleRate }: CapturedBlock): number => Math.round((time - start) * sampleRate);
    const kept = blocks.findIndex((block) => passed(block) < block.channels[0].length);
    blocks.splice(0, kept < 0 ? blocks.length : kept);
    const [first] = blocks;
    if (!first || passed(first) <= 0) return;
    const channels = first.channels.map((channel) => channel.slice(passed(first)));
    blocks[0] = { ...first, start: first.start + passed(first) / first.sampleRate, channels };
  }

  finish(): void {
    this.#finished = true;
    this.#send({ end: this.state.end });
  }

  #send(message: FeedMessage): void {
    this.#port?.postMessage(message);
  }
}
