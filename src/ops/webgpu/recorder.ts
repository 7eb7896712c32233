import { SottoError } from '../../errors.ts';
import type { DeviceMatrix, Feeds, LanesOf } from '../ops.ts';
import type { Buffers } from './buffers.ts';
import { FeedBuffer } from './feed.ts';
import type { Kernel } from './kernel.ts';
import { type Binding, Scratch } from './scratch.ts';
import type { Choices } from './variants.ts';

/** The WebGPU back end's handle on a matrix, row-major and unpadded. */
export interface Value {
  readonly buffer: Binding;
  readonly maxRows: number;
  readonly width: number;
  rows(feeds: Feeds): number;
  /** Set where its cells are `i32`. They are read back as floats all the same. */
  readonly holdsIntegers?: boolean;
  /** Set on a program's output whose cells are 16-bit floats, two to a word. They are read back as floats too. */
  readonly holdsHalves?: boolean;
  /** Set if its rows are the last rows of another matrix. A step can then read them there, without a copy. */
  readonly lastRowsOf?: Value;
  /** For a program's output that shares its buffer: where it starts, in bytes. */
  readonly offset?: number;
  /** For a program's output whose true width, at most `width`, is known only when it runs. */
  usedWidth?(feeds: Feeds): number;
}

/** How one run launches a kernel. */
export interface Launch {
  /** The kernel's `Params`, all `u32`. */
  params: readonly number[];
  workgroups: readonly [x: number, y?: number, z?: number];
  /** The bytes that it needs from its buffers, each counted once. */
  bytesRead: number;
  /** For a matmul, the number of multiplications and additions. */
  operations?: number;
}

/** One dispatch of a program. */
export interface Step {
  kernel: Kernel;
  /** Bindings 1, 2 and so on. Binding 0 is the `Params`. */
  buffers: readonly Binding[];
  /** Set if writing this buffer is all that the step does. The step is dropped if nothing else uses the buffer. */
  onlyWrites?: Binding;
  /** Called at each run, in the order of the steps. Returning undefined skips the step in that run. */
  launch(feeds: Feeds): Launch | undefined;
}

/** A buffer that is filled at the start of each run. */
export interface Feed {
  buffer: FeedBuffer;
  read(feeds: Feeds): ArrayBufferView | DeviceMatrix;
  /** Set if it describes the pass. The GPU writes it for a queued pass, so it is not uploaded then. */
  isOfPass?: boolean;
  /** Where its data starts, in bytes. The steps may use the space before that. */
  offset?: number;
}

const createFeedBuffers = (): Map<string, FeedBuffer> => new Map();

/** A GPU clamps a bad index without reporting it, so shapes and indices are checked here first. */
export function assert(condition: unknown, expectation: string): asserts condition {
  if (!condition) throw new SottoError('internal', `The WebGPU back end expected ${expectation}.`);
}

/** Collects what the ops of one network ask for. */
export class Recorder {
  readonly buffers: Buffers;
  readonly choices: Choices;
  steps: Step[] = [];
  readonly feeds = new Map<string, Feed>();
  /** The pass's visible slots, once an op has asked for them. */
  visible?: { buffer: FeedBuffer; slots: number; lanes: number };
  readonly lanesOf: LanesOf;
  /** Called before each pass of a run is sent to the GPU. */
  readonly preparations: ((feeds: Feeds) => void)[] = [];
  private readonly made = new Map<unknown, Map<object, unknown>>();

  constructor(buffers: Buffers, choices: Choices, lanesOf: LanesOf = (store) => [store]) {
    this.lanesOf = lanesOf;
    this.buffers = buffers;
    this.choices = choices;
  }

  /** A matrix for a step to write, with as many rows as `like`. */
  value(like: Pick<Value, 'maxRows' | 'rows'>, width: number): Value {
    return { buffer: new Scratch(4 * like.maxRows * width), maxRows: like.maxRows, width, rows: like.rows };
  }

  /** The buffer that each run fills from `read`. There is one for each name and size, which programs share. */
  feed(name: string, maxBytes: number, read: Feed['read'], options?: Pick<Feed, 'isOfPass' | 'offset'>): FeedBuffer {
    const shared = this.buffers.storeOf(this.buffers, createFeedBuffers);
    const key = `${name} ${maxBytes}`;
    const buffer = shared.get(key) ?? new FeedBuffer(this.buffers, maxBytes);
    shared.set(key, buffer);
    const feed = this.feeds.get(name) ?? { buffer, read, ...options };
    this.feeds.set(name, feed);
    return feed.buffer;
  }

  /** Calls `make` once for each `key` in this program. This is how ops share a step. */
  once<Key extends object, Made>(key: Key, make: (recorder: Recorder, key: Key) => Made): Made {
    const known = this.made.get(make) ?? new Map<object, unknown>();
    this.made.set(make, known);
    if (!known.has(key)) known.set(key, make(this, key));
    return known.get(key) as Made;
  }

  /** Adds a dispatch. A later op may extend it, until the program is compiled. */
  dispatch(kernel: Kernel, buffers: Step['buffers'], launch: Step['launch']): Step {
    const step = { kernel, buffers, launch };
    this.steps.push(step);
    return step;
  }

  /** Ends the recording, and drops the steps whose results are never used. */
  finish(outputs: readonly Value[]): void {
    const bound = [...this.steps.flatMap(({ buffers }) => buffers), ...outputs.map(({ buffer }) => buffer)];
    const isTaken = (binding: Binding): boolean => bound.indexOf(binding) !== bound.lastIndexOf(binding);
    this.steps = this.steps.filter(({ onlyWrites }) => !onlyWrites || isTaken(onlyWrites));
  }

  /** Checks each run's feeds with `holds`, before anything is sent to the GPU. */
  require(expectation: string, holds: (feeds: Feeds) => boolean): void {
    this.preparations.push((feeds) => assert(holds(feeds), expectation));
  }
}
