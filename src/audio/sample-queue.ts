/** A stretch of an endless run of samples, addressed by their place in the whole run. */
export class SampleQueue {
  /** The place of the first sample held. */
  start: number;
  /** The place after the last. */
  end: number;
  #buffer = new Float32Array(0);
  /** The place of the buffer's first element. */
  #base: number;

  constructor(start = 0) {
    this.start = start;
    this.end = start;
    this.#base = start;
  }

  push(samples: Float32Array): void {
    if (this.end - this.#base + samples.length > this.#buffer.length) {
      const held = this.view(this.start, this.end);
      const wanted = 2 * (held.length + samples.length);
      if (wanted > this.#buffer.length) this.#buffer = new Float32Array(Math.ceil(1.5 * wanted));
      this.#buffer.set(held);
      this.#base = this.start;
    }
    this.#buffer.set(samples, this.end - this.#base);
    this.end += samples.length;
  }

  /** Held samples, valid until the next `push`. */
  view(from: number, to: number): Float32Array {
    return this.#buffer.subarray(from - this.#base, Math.min(to, this.end) - this.#base);
  }

  dropBefore(place: number): void {
    this.start = Math.max(this.start, Math.min(place, this.end));
  }
}
