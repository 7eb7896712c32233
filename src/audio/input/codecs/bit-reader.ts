/** Reads a packet from each byte's highest bit down. */
export class BitReader {
  position = 0;
  readonly #data: Uint8Array;

  constructor(data: Uint8Array) {
    this.#data = data;
  }

  /** The next 32 bits. */
  peek(): number {
    const data = this.#data;
    const at = this.position >> 3;
    const used = this.position & 7;
    if (at >= data.length) throw new Error('the packet ends early');
    const word = (data[at] << 24) | (data[at + 1] << 16) | (data[at + 2] << 8) | data[at + 3];
    return (word << used) | (data[at + 4] >> (8 - used));
  }

  read(count: number): number {
    const value = count === 0 ? 0 : this.peek() >>> (32 - count);
    this.position += count;
    return value;
  }
}
