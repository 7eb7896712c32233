import type { DeviceMatrix } from '../ops.ts';
import type { Buffers } from './buffers.ts';
import { Growing } from './growing.ts';

/** Most feeds are smaller than this, and so never grow. */
const STEP_BYTES = 1 << 18;

/** The buffer for one input of a run. Programs can share it, since each run is submitted before the next begins. */
export class FeedBuffer {
  buffer: GPUBuffer;
  private readonly own: Growing;
  private readonly queue: GPUQueue;

  constructor(buffers: Buffers, maxBytes: number) {
    this.own = new Growing(buffers, Math.min(STEP_BYTES, maxBytes));
    this.buffer = maxBytes > STEP_BYTES ? this.own.buffer : this.own.reserve(maxBytes);
    this.queue = buffers.device.queue;
  }

  /** A matrix that is already on the device is bound without a copy. Other data is written at `offset`. */
  fill(data: ArrayBufferView | DeviceMatrix, offset: number): void {
    if (!ArrayBuffer.isView(data)) {
      this.buffer = data.buffer;
      return;
    }
    this.buffer = this.own.reserve(offset + data.byteLength);
    if (data.byteLength > 0) this.queue.writeBuffer(this.buffer, offset, data.buffer, data.byteOffset, data.byteLength);
  }
}
