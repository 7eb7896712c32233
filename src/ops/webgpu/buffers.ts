import { SottoError } from '../../errors.ts';

/** Enough for one element of any kernel's arrays. */
export const LEAST_BYTES = 64;

/** Owns GPU buffers, and frees them all together. */
export class Buffers {
  readonly device: GPUDevice;
  private readonly owned = new Set<{ destroy(): void }>();
  private readonly stores = new Map<unknown, WeakMap<object, unknown>>();
  private disposed = false;

  constructor(device: GPUDevice) {
    this.device = device;
  }

  /** A zeroed buffer. By default it is a storage buffer that can be copied to and from. */
  create(bytes: number, usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST): GPUBuffer {
    this.checkOpen();
    return this.own(this.device.createBuffer({ size: Math.max(LEAST_BYTES, Math.ceil(bytes / 16) * 16), usage }));
  }

  /** A storage buffer that holds `data`, whose length in bytes is a multiple of 4. */
  upload(data: ArrayBufferView): GPUBuffer {
    const buffer = this.create(data.byteLength);
    this.device.queue.writeBuffer(buffer, 0, data.buffer, data.byteOffset, data.byteLength);
    return buffer;
  }

  /** Calls `make` once for each `key`, which is held weakly. This is how programs share weights and caches. */
  storeOf<Key extends object, Store>(key: Key, make: (buffers: Buffers, key: Key) => Store): Store {
    const stores = this.stores.get(make) ?? new WeakMap<object, unknown>();
    this.stores.set(make, stores);
    if (!stores.has(key)) stores.set(key, make(this, key));
    return stores.get(key) as Store;
  }

  /** Destroys `resource` when the buffers are disposed. */
  own<Resource extends { destroy(): void }>(resource: Resource): Resource {
    this.owned.add(resource);
    return resource;
  }

  /** This is safe even if work that has been submitted still uses the buffer. */
  free(buffer: GPUBuffer): void {
    this.owned.delete(buffer);
    buffer.destroy();
  }

  /** Throws once disposed. */
  checkOpen(): void {
    if (this.disposed) throw new SottoError('disposed', 'The WebGPU back end was disposed. Create a new one.');
  }

  dispose(): void {
    this.disposed = true;
    for (const resource of this.owned) resource.destroy();
    this.owned.clear();
    this.stores.clear();
  }
}
