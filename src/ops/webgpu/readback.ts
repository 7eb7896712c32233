import { expandFloat16 } from '../float16.ts';
import type { DeviceMatrix } from '../ops.ts';
import type { Matrix } from '../weights.ts';
import type { Buffers } from './buffers.ts';
import { Growing } from './growing.ts';
import type { DeviceGuard } from './guard.ts';
import type { Value } from './recorder.ts';

/** Where one pass left an output in the readback buffer. */
export interface Region {
  name: string;
  start: number;
  rows: number;
  width: number;
}

/** The bytes that `cells` values of an output take, rounded up to whole words. */
export const bytesOf = ({ holdsHalves }: Value, cells: number): number =>
  4 * Math.ceil(holdsHalves ? cells / 2 : cells);

/** An output's regions as one matrix. */
export function gather(bytes: ArrayBuffer, regions: Region[], { holdsIntegers, holdsHalves }: Value): Matrix {
  const [{ width }] = regions;
  const rows = regions.reduce((sum, region) => sum + region.rows, 0);
  const data = new Float32Array(rows * width);
  let filled = 0;
  for (const region of regions) {
    const cells = region.rows * width;
    if (holdsHalves) expandFloat16(new Uint16Array(bytes, region.start, cells), data.subarray(filled));
    else data.set(new (holdsIntegers ? Int32Array : Float32Array)(bytes, region.start, cells), filled);
    filled += cells;
  }
  return { rows, width, data };
}

const STEP_BYTES = 1 << 18;

/** The buffers that runs read back through. There is one for each run that is waiting at the same time. */
export class Readbacks {
  private readonly buffers: Buffers;
  private readonly idle: Growing[] = [];

  constructor(buffers: Buffers) {
    this.buffers = buffers;
  }

  /** `submit` copies results into a buffer of at least `room` bytes, and returns their length. `take` then reads them. */
  async read<Result>(room: number, submit: (buffer: GPUBuffer) => number, take: Take<Result>): Promise<Result> {
    const usage = GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST;
    const own = this.idle.pop() ?? new Growing(this.buffers, STEP_BYTES, { usage });
    try {
      const length = submit(own.reserve(room));
      return length === 0 ? take(new ArrayBuffer(0)) : await readBytes(own.buffer, length, take);
    } finally {
      // The largest buffer is reused first, so that only one has to grow large.
      this.idle.push(own);
      this.idle.sort((a, b) => a.buffer.size - b.buffer.size);
    }
  }
}

/** Copies what it needs from bytes that are mapped only until it returns. */
type Take<Result> = (bytes: ArrayBuffer) => Result;

/** Reads a buffer's first bytes, once the work submitted so far has written them. */
export async function readBytes<Result>(buffer: GPUBuffer, length: number, take: Take<Result>): Promise<Result> {
  await buffer.mapAsync(GPUMapMode.READ, 0, length);
  try {
    return take(buffer.getMappedRange(0, length));
  } finally {
    buffer.unmap();
  }
}

/** A copy in memory of a matrix on the device. */
export function readMatrix(gpu: DeviceGuard, { buffer, rows, width }: DeviceMatrix): Promise<Matrix> {
  const { device } = gpu;
  const size = 4 * rows * width;
  return gpu.guard(async () => {
    const readback = device.createBuffer({ size, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
    const encoder = device.createCommandEncoder();
    encoder.copyBufferToBuffer(buffer, 0, readback, 0, size);
    device.queue.submit([encoder.finish()]);
    const copy = (bytes: ArrayBuffer): Matrix => ({ rows, width, data: new Float32Array(bytes).slice() });
    return readBytes(readback, size, copy).finally(() => readback.destroy());
  });
}
