import type { SottoError, Warning } from '../../errors.ts';
import { CaptureFeed } from '../capture-feed.ts';

/** A capture whose samples pass through the page. Times are seconds of the sound that has been fed. */
export abstract class PageCapture {
  readonly warnings: Warning[] = [];
  /** Why the sound ended early, if that is a fault. */
  failure: SottoError | undefined;
  protected readonly feed = new CaptureFeed();

  connect(): MessagePort {
    const { port1, port2 } = new MessageChannel();
    this.feed.connect(port1);
    return port2;
  }

  release(seconds: number): void {
    this.feed.release(seconds);
  }

  abstract stop(): Promise<void>;
}
