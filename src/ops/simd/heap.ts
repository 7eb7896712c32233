import { SottoError } from '../../errors.ts';
import type { Matrix } from '../weights.ts';
import { roundUp } from './kernels.ts';

const PAGE_BYTES = 1 << 16;
const CACHE_LINE = 64;
/** Kernels read whole tiles, and so may read up to a row past a matrix. */
const OVERREAD_BYTES = 1 << 16;
/** A shared memory reserves its limit at once, which phones may refuse. */
const LIMITS_IN_PAGES = [65536, 32768, 16384, 8192];

function createMemory(shared: boolean): WebAssembly.Memory {
  let cause: unknown;
  for (const maximum of LIMITS_IN_PAGES) {
    try {
      return new WebAssembly.Memory({ initial: 1, maximum, shared });
    } catch (thrown) {
      cause = thrown;
    }
  }
  const message = 'The browser has no memory to spare for the model. Close other tabs and try again.';
  throw new SottoError('backend-failed', message, { cause });
}

/** The kernels' memory. What lasts is allocated upwards and never freed; what lies above it is workspace. */
export class Heap {
  readonly memory: WebAssembly.Memory;
  /** Views of the whole memory. Allocating may replace them. */
  bytes = new Int8Array();
  words = new Uint32Array();
  floats = new Float32Array();
  /** The module's own constants have the first page. */
  #top = PAGE_BYTES;

  constructor(shared: boolean) {
    this.memory = createMemory(shared);
  }

  /** Space that lasts. It may hold anything at first. */
  allocate(size: number): number {
    const address = this.workspace(size);
    this.#top += roundUp(size, CACHE_LINE);
    return address;
  }

  /** Space that is the caller's until the next allocation or workspace. */
  workspace(size: number): number {
    const end = this.#top + size + OVERREAD_BYTES;
    if (end > this.bytes.length) this.#grow(end);
    return this.#top;
  }

  /** Takes back all that `work` allocates. Only programs that it compiles may run meanwhile, and not afterwards. */
  async borrow<Result>(work: () => Promise<Result>): Promise<Result> {
    const top = this.#top;
    try {
      return await work();
    } finally {
      this.#top = top;
    }
  }

  /** A lasting copy, padded with zeros to `length`. */
  copyOf(values: Float32Array, length = values.length): number {
    const address = this.allocate(length * 4);
    this.floatsAt(address, length).fill(0, values.length).set(values);
    return address;
  }

  floatsAt(address: number, length: number): Float32Array {
    return this.floats.subarray(address / 4, address / 4 + length);
  }

  /** Copies `rows` rows of `width` floats, from and to rows that are a stride of bytes apart. */
  copyRows(from: number, fromStride: number, to: number, toStride: number, rows: number, width: number): void {
    for (let row = 0; row < rows; row++) {
      const start = (from + row * fromStride) / 4;
      this.floats.set(this.floats.subarray(start, start + width), (to + row * toStride) / 4);
    }
  }

  read(address: number, stride: number, rows: number, width: number): Matrix {
    if (stride === width * 4) return { rows, width, data: this.floatsAt(address, rows * width).slice() };
    const data = new Float32Array(rows * width);
    for (let row = 0; row < rows; row++) data.set(this.floatsAt(address + row * stride, width), row * width);
    return { rows, width, data };
  }

  #grow(size: number): void {
    try {
      this.memory.grow(Math.ceil((size - this.memory.buffer.byteLength) / PAGE_BYTES));
    } catch (cause) {
      const needed = `The model needs over ${Math.floor(size / 1e6)} MB of WebAssembly memory`;
      const remedy = "Choose a smaller model, or `backend: 'webgpu'`.";
      throw new SottoError('backend-failed', `${needed}, more than this browser gives. ${remedy}`, { cause });
    }
    this.bytes = new Int8Array(this.memory.buffer);
    this.words = new Uint32Array(this.memory.buffer);
    this.floats = new Float32Array(this.memory.buffer);
  }
}
