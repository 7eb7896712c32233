import { SottoError } from '../../errors.ts';
import type { DeviceMatrix, Feeds, LanesOf } from '../ops.ts';
import type { Buffers } from './buffers.ts';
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
  /** For a program's output: the most rows that one run reads back, with its follow-ups'. */
  readonly readRows?: number;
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
  /** A matmul's multiplies and adds. */
  operations?: number;
}

/** One dispatch of a program. */
export interface Step {
  kernel: Kernel;
  /** Bindings 1, 2 and so on. Binding 0 is the `Params`. */
  buffers: readonly Binding[];
  /** Called at each run, in the order of the steps. Gives nothing to leave the step out of that run. */
  launch(feeds: Feeds): Launch | undefined;
}

/** A buffer that is filled at the start of each run. */
export interface Feed {
  buffer: GPUBuffer;
  read(feeds: Feeds): ArrayBufferView | DeviceMatrix;
  /** Set where a follow-up finds it written already. */
  isOfPass: boolean;
}

/** Guards against what a GPU would not report: it clamps a bad index and goes on. */
export function assert(condition: unknown, expectation: string): asserts condition {
  if (!condition) throw new SottoError('internal', `The WebGPU back end expected ${expectation}.`);
}

/** Collects what the ops of one network ask for. */
export class Recorder {
  readonly buffers: Buffers;
  readonly choices: Choices;
  readonly steps: Step[] = [];
  readonly feeds = new Map<string, Feed>();
  /** The pass's visible slots, once an op has asked for them. */
  visible?: { buffer: GPUBuffer; slots: number; lanes: number };
  readonly lanesOf: LanesOf;
  readonly checks: ((feeds: Feeds) => void)[] = [];

  constructor(buffers: Buffers, choices: Choices, lanesOf: LanesOf = (store) => [store]) {
    this.lanesOf = lanesOf;
    this.buffers = buffers;
    this.choices = choices;
  }

  /** A matrix for a step to write, with as many rows as `like`. */
  value(like: Pick<Value, 'maxRows' | 'rows'>, width: number): Value {
    return { buffer: new Scratch(4 * like.maxRows * width), maxRows: like.maxRows, width, rows: like.rows };
  }

  /** The buffer that each run fills from `read`. There is one for each name. */
  feed(name: string, maxBytes: number, read: Feed['read'], isOfPass = false): GPUBuffer {
    const feed = this.feeds.get(name) ?? { buffer: this.buffers.create(maxBytes), read, isOfPass };
    this.feeds.set(name, feed);
    return feed.buffer;
  }

  /** Adds a dispatch. */
  dispatch(kernel: Kernel, buffers: Step['buffers'], launch: Step['launch']): void {
    this.steps.push({ kernel, buffers, launch });
  }

  /** Has each run's feeds checked before anything is sent to the GPU. */
  require(expectation: string, holds: (feeds: Feeds) => boolean): void {
    this.checks.push((feeds) => assert(holds(feeds), expectation));
  }
}
