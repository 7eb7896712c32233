import type { Buffers } from './buffers.ts';

interface GrowingOptions {
  keepsContent?: boolean;
  usage?: GPUBufferUsageFlags;
}

/** A buffer that is only as large as runs have needed. Steps that bind it are bound again when it has grown. */
export class Growing {
  buffer: GPUBuffer;
  private readonly buffers: Buffers;
  private readonly stepBytes: number;
  private readonly keepsContent: boolean;

  /** It grows by whole steps, so that it seldom has to. */
  constructor(buffers: Buffers, stepBytes: number, { keepsContent = false, usage }: GrowingOptions = {}) {
    this.buffers = buffers;
    this.stepBytes = stepBytes;
    this.keepsContent = keepsContent;
    this.buffer = buffers.create(0, usage);
  }

  /** Call it before encoding any command that uses the buffer. */
  reserve(bytes: number): GPUBuffer {
    const old = this.buffer;
    if (bytes <= old.size) return old;
    this.buffer = this.buffers.create(Math.ceil(bytes / this.stepBytes) * this.stepBytes, old.usage);
    if (this.keepsContent) {
      const { device } = this.buffers;
      const encoder = device.createCommandEncoder();
      encoder.copyBufferToBuffer(old, 0, this.buffer, 0, old.size);
      device.queue.submit([encoder.finish()]);
    }
    this.buffers.free(old);
    return this.buffer;
  }
}
