import type { Matrix } from '../weights.ts';
import type { Buffers } from './buffers.ts';
import { Growing } from './growing.ts';
import type { Value } from './recorder.ts';

/** Where one pass left an output in the readback buffer. */
export interface Region {
  name: string;
  start: number;
  rows: number;
  width: number;
}

/** An output's regions as one matrix. */
export function gather(bytes: ArrayBuffer, regions: Region[], { holdsIntegers }: Value): Matrix {
  const [{ width }] = regions;
  const parts = regions.map(
    ({ start, rows }) => new (holdsIntegers ? Int32Array : Float32Array)(bytes, start, rows * width),
  );
  const data = new Float32Array(parts.reduce((sum, { length }) => sum + length, 0));
  let filled = 0;
  for (const part of parts) {
    data.set(part, filled);
    filled += part.length;
  }
  return { rows: regions.reduce((sum, { rows }) => sum + rows, 0), width, data };
}

const STEP_BYTES = 1 << 18;

/** The buffers that runs read back through. There is one for each run that is waiting at the same time. */
export class Readbacks {
  private readonly buffers: Buffers;
  private readonly idle: Growing[] = [];

  constructor(buffers: Buffers) {
    this.buffers = buffers;
  }

  /** `submit` copies into a buffer of at least `room` bytes, and says how many it used. Those come back. */
  async read(room: number, submit: (buffer: GPUBuffer) => number): Promise<ArrayBuffer> {
    const usage = GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST;
    const own = this.idle.pop() ?? new Growing(this.buffers, STEP_BYTES, { usage });
    try {
      const length = submit(own.reserve(room));
      return length === 0 ? new ArrayBuffer(0) : await readBytes(own.buffer, length);
    } finally {
      // The largest is taken first, so that only one need be large.
      this.idle.push(own);
      this.idle.sort((a, b) => a.buffer.size - b.buffer.size);
    }
  }
}

/** A buffer's first bytes, once the work submitted so far has written them. */
export async function readBytes(buffer: GPUBuffer, length: number): Promise<ArrayBuffer> {
  await buffer.mapAsync(GPUMapMode.READ, 0, length);
  const bytes = buffer.getMappedRange(0, length).slice(0);
  buffer.unmap();
  return bytes;
}
