import { SottoError } from '../../errors.ts';

/** Owns GPU buffers, and frees them all together. */
export class Buffers {
  private readonly device: GPUDevice;
  private readonly owned: { destroy(): void }[] = [];
  private readonly stores = new Map<unknown, WeakMap<object, unknown>>();
  private disposed = false;

  constructor(device: GPUDevice) {
    this.device = device;
  }

  /** A zeroed buffer: by default for storage, and open to copying both ways. */
  create(bytes: number, usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST): GPUBuffer {
    this.checkOpen();
    return this.own(this.device.createBuffer({ size: Math.max(64, Math.ceil(bytes / 16) * 16), usage }));
  }

  /** A storage buffer that holds `data`, whose length in bytes is a multiple of 4. */
  upload(data: ArrayBufferView): GPUBuffer {
    const buffer = this.create(data.byteLength);
    this.device.queue.writeBuffer(buffer, 0, data.buffer, data.byteOffset, data.byteLength);
    return buffer;
  }

  /** What `make` gave the first time that it met `key`: how programs share weights and caches. `key` is held weakly. */
  storeOf<Key extends object, Store>(key: Key, make: (buffers: Buffers, key: Key) => Store): Store {
    const stores = this.stores.get(make) ?? new WeakMap<object, unknown>();
    this.stores.set(make, stores);
    if (!stores.has(key)) stores.set(key, make(this, key));
    return stores.get(key) as Store;
  }

  /** Has `resource` destroyed along with the buffers. */
  own<Resource extends { destroy(): void }>(resource: Resource): Resource {
    this.owned.push(resource);
    return resource;
  }

  /** Throws once disposed. */
  checkOpen(): void {
    if (this.disposed) throw new SottoError('disposed', 'The WebGPU back end was disposed. Create a new one.');
  }

  dispose(): void {
    this.disposed = true;
    for (const resource of this.owned.splice(0)) resource.destroy();
    this.stores.clear();
  }
}
