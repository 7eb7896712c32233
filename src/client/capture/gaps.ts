import type { Warning } from '../../errors.ts';
import { clock } from '../../transcript/clock.ts';

/** Frames that are only late catch up within this many seconds. */
const STRETCH = 1;
/** About a short word, and far more than two clocks drift apart in a stretch. */
const LEAST_GAP = 0.2;

/** Notices sound that never arrives, by how far the frames' lengths fall behind their timestamps. */
export class GapDetector {
  #delivered = 0;
  #stretchEnd = -Infinity;
  /** The least that the sound has been behind, in the last stretch and in this one. */
  #behind = { before: Infinity, now: Infinity };

  /** Takes a frame, in seconds. `position` is where it lies in the recording. */
  push(timestamp: number, length: number, position: number): Warning | undefined {
    this.#behind.now = Math.min(this.#behind.now, timestamp - this.#delivered);
    this.#delivered += length;
    if (this.#delivered < this.#stretchEnd) return undefined;
    const lost = this.#behind.now - this.#behind.before;
    this.#behind = { before: this.#behind.now, now: Infinity };
    this.#stretchEnd = this.#delivered + STRETCH;
    if (!(lost >= LEAST_GAP)) return undefined;
    const where = `${lost.toFixed(1)} s of the microphone's sound near ${clock(Math.max(0, position - 1.5 * STRETCH))}`;
    const message = `The browser lost ${where}, so words may be missing there, and later on too. Close other programs that keep this device busy.`;
    return { code: 'audio-dropped', message };
  }

  /** For when the sound is known to be interrupted. */
  restart(): void {
    this.#behind = { before: Infinity, now: Infinity };
  }
}
