import { describeValue, hasCode, invalidOption, messageOf, type SottoError } from '../../errors.ts';
import { nextTask } from '../../platform/next-task.ts';
import { PageCapture } from './page-capture.ts';
import { checkRate, checkSamples, copyOf, type Samples } from './samples.ts';

/** Mono sound that comes in pieces of any length. */
export interface SampleChunks {
  chunks: AsyncIterable<Samples> | Iterable<Samples> | ReadableStream<Samples>;
  /** Samples a second. */
  sampleRate: number;
}

/** How far the chunks are read ahead of the text. The live reader needs about 40 s to close its longest window. */
const LOOKAHEAD_SECONDS = 60;

interface Pull {
  next(): Promise<{ done?: boolean; value?: Samples }>;
  cancel(): Promise<unknown>;
}

function pullFrom(chunks: SampleChunks['chunks']): Pull {
  // Not every browser can iterate a stream, and an iterator cannot be cancelled while it waits.
  if (typeof (chunks as ReadableStream)?.getReader === 'function') {
    const stream = chunks as ReadableStream<Samples>;
    if (stream.locked) throw invalidOption('"chunks" is a stream that has a reader already. Split it with tee().');
    const reader = stream.getReader();
    return { next: () => reader.read(), cancel: () => reader.cancel() };
  }
  const iterate = Object(chunks)[Symbol.asyncIterator] ?? Object(chunks)[Symbol.iterator];
  if (!iterate || ArrayBuffer.isView(chunks)) {
    throw invalidOption(`"chunks" must be an async iterable or a ReadableStream, not ${describeValue(chunks)}.`);
  }
  const iterator: AsyncIterator<Samples> = iterate.call(chunks);
  return { next: async () => iterator.next(), cancel: async () => iterator.return?.() };
}

/** Reads chunks no faster than they are transcribed. Its clock counts samples, whenever they come. */
export class ChunkCapture extends PageCapture {
  readonly #sampleRate: number;
  readonly #finished: Promise<void>;
  #limit = LOOKAHEAD_SECONDS;
  #stopping = false;
  /** Ends the present wait, for a chunk or for room. */
  #wake: (() => void) | undefined;

  constructor({ chunks, sampleRate }: SampleChunks) {
    super();
    checkRate(sampleRate);
    this.#sampleRate = sampleRate;
    const source = pullFrom(chunks);
    this.#finished = this.#read(source)
      .catch((thrown: unknown) => {
        if (hasCode(thrown, 'invalid-option')) this.failure = thrown as SottoError;
        else this.#cutShort(`The source of the chunks failed (${messageOf(thrown)}).`);
      })
      .then(() => {
        source.cancel().catch(() => {});
        this.feed.finish();
      });
  }

  override release(seconds: number): void {
    super.release(seconds);
    if (this.#stopping) return;
    const wasFull = this.feed.state.end >= this.#limit;
    this.#limit = seconds + LOOKAHEAD_SECONDS;
    if (wasFull) this.#wake?.();
  }

  /** Chunks that are waiting already are still taken, within a limit, since a source may have no end. */
  stop(): Promise<void> {
    if (!this.#stopping) {
      this.#stopping = true;
      this.#limit = this.feed.state.end + LOOKAHEAD_SECONDS;
      this.#wake?.();
    }
    return this.#finished;
  }

  async #read(source: Pull): Promise<void> {
    const second = Math.ceil(this.#sampleRate);
    for (let chunk = await this.#next(source); chunk; chunk = await this.#next(source)) {
      for (let at = 0; at < chunk.length; at += second) {
        this.feed.push([copyOf(chunk, at, at + second)], this.#sampleRate);
        while (this.feed.state.end >= this.#limit) {
          if (this.#stopping) return this.#cutShort('stop() was called while more chunks were waiting.');
          await new Promise<void>((wake) => {
            this.#wake = wake;
          });
        }
      }
    }
  }

  /** The next chunk. There is none at the end, or after `stop` if none is waiting. */
  async #next(source: Pull): Promise<Samples | undefined> {
    const { done, value } = await new Promise<Awaited<ReturnType<Pull['next']>>>((resolve, reject) => {
      source.next().then(resolve, reject);
      this.#wake = () => void (this.#stopping && nextTask().then(() => resolve({ done: true })));
      this.#wake();
    });
    if (done) return undefined;
    checkSamples(value as Samples, 'Each chunk');
    return value;
  }

  #cutShort(cause: string): void {
    const message = `${cause} The text ends at ${this.feed.state.end.toFixed(1)} s.`;
    this.warnings.push({ code: 'audio-truncated', message });
  }
}
