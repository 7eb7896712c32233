import type { Warning } from '../../errors.ts';

/** A stream's sound on its way to the audio worker. Times are seconds since the capture began. */
export interface Capture {
  /** Grows when the browser is found to have lost sound. */
  readonly warnings: readonly Warning[];
  /** A port for `openLive`. It replays all audio after the last released time, even after `stop`, and goes on live. */
  connect(): MessagePort;
  /** Lets go of the audio before this time. */
  release(seconds: number): void;
  /** Sends the last samples and ends the live reader. The stream's tracks are left running. */
  stop(): Promise<void>;
}
