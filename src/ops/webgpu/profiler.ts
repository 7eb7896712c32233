import type { Buffers } from './buffers.ts';

/** What one kernel cost in one run. */
export interface KernelProfile {
  dispatches: number;
  /** The least that its dispatches can read: each byte that they need counts once for each dispatch. */
  bytesRead: number;
  /** The multiplications and additions in its matmuls. */
  operations: number;
  /** From timestamp queries, where the device has them. Browsers may round each dispatch to 0.1 ms. */
  ms?: number;
}

/** What one run of a program cost. */
export interface RunProfile extends KernelProfile {
  /** The names of the program's outputs, which tell programs apart. */
  outputs: string[];
  /** By the name of the file in wgsl/. */
  kernels: Record<string, KernelProfile>;
}

/** The bytes of a dispatch's two timestamps. */
export const STAMP_BYTES = 16;

/** Times compute passes by timestamp queries. To time each dispatch of a program, each needs a pass of its own. */
export class Stopwatch {
  private readonly querySet: GPUQuerySet;
  private readonly resolved: GPUBuffer;

  constructor(device: GPUDevice, buffers: Buffers, passes: number) {
    this.resolved = buffers.create(STAMP_BYTES * passes, GPUBufferUsage.QUERY_RESOLVE | GPUBufferUsage.COPY_SRC);
    this.querySet = buffers.own(device.createQuerySet({ type: 'timestamp', count: 2 * passes }));
  }

  /** The descriptor of the `index`th compute pass. */
  around(index: number): GPUComputePassDescriptor {
    const { querySet } = this;
    return { timestampWrites: { querySet, beginningOfPassWriteIndex: 2 * index, endOfPassWriteIndex: 2 * index + 1 } };
  }

  /** Copies the timestamps to the start of `readback`. */
  copyTo(encoder: GPUCommandEncoder, readback: GPUBuffer, passes: number): void {
    encoder.resolveQuerySet(this.querySet, 0, 2 * passes, this.resolved, 0);
    encoder.copyBufferToBuffer(this.resolved, 0, readback, 0, STAMP_BYTES * passes);
  }
}

export const msOfPass = (stamps: BigUint64Array, index: number): number =>
  Math.max(0, Number(stamps[2 * index + 1] - stamps[2 * index])) / 1e6;

/** Adds up a run's dispatches, with their timestamps in nanoseconds if there are any. */
export function summarize(
  outputs: string[],
  dispatches: readonly { file: string; bytesRead: number; operations?: number }[],
  stamps?: BigUint64Array,
): RunProfile {
  const profile: RunProfile = { outputs, dispatches: 0, bytesRead: 0, operations: 0, kernels: {} };
  for (const [index, { file, bytesRead, operations = 0 }] of dispatches.entries()) {
    profile.kernels[file] ??= { dispatches: 0, bytesRead: 0, operations: 0 };
    for (const total of [profile, profile.kernels[file]]) {
      total.dispatches += 1;
      total.bytesRead += bytesRead;
      total.operations += operations;
      if (stamps) total.ms = (total.ms ?? 0) + msOfPass(stamps, index);
    }
  }
  return profile;
}
