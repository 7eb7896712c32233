import type { SottoError, Warning } from '../../errors.ts';

/** Live sound on its way to the audio worker. Times are seconds since the capture began. */
export interface Capture {
  /** Grows when the browser is found to have lost sound. */
  readonly warnings: readonly Warning[];
  /** Why the sound ended early, if that is to fail the job. */
  readonly failure?: SottoError;
  /** Converts a time of the capture to the source's own clock, if it has one. */
  readonly timeOf?: (seconds: number) => number;
  /** A port for `openLive`. It replays all audio after the last released time, even after `stop`, and goes on live. */
  connect(): MessagePort;
  /** Lets go of the audio before this time. */
  release(seconds: number): void;
  /** Sends the last samples and ends the live reader. The stream's tracks are left running. */
  stop(): Promise<void>;
}
