import type { ReactiveController, ReactiveControllerHost } from 'lit';
import type { Segment } from '../../../transcript/types.ts';

/**
 * Holds speech back while an input method is composing text anywhere on the page. Changing a field, its selection or
 * the focus would commit the half-made word.
 */
export class AfterComposition implements ReactiveController {
  composing = false;
  waiting: Segment[] = [];
  readonly #write: (segment: Segment) => void;
  #listening: AbortController | undefined;

  constructor(host: ReactiveControllerHost, write: (segment: Segment) => void) {
    this.#write = write;
    host.addController(this);
  }

  add(segment: Segment): void {
    this.waiting.push(segment);
    if (!this.composing) this.flush();
  }

  flush(): void {
    for (let next = this.waiting.shift(); next; next = this.waiting.shift()) this.#write(next);
  }

  hostConnected(): void {
    this.#listening = new AbortController();
    const options = { capture: true, signal: this.#listening.signal };
    for (const type of ['compositionstart', 'compositionupdate']) addEventListener(type, this.#onStart, options);
    for (const type of ['compositionend', 'focusout']) addEventListener(type, this.#onEnd, options);
    // The page's own listeners must find the text in its field.
    addEventListener('submit', () => this.flush(), options);
  }

  hostDisconnected(): void {
    this.#listening?.abort();
    this.#onEnd();
  }

  readonly #onStart = (): void => {
    this.composing = true;
  };

  readonly #onEnd = (): void => {
    this.composing = false;
    // The composed text is not in the field yet, and Korean starts its next syllable at once.
    if (this.waiting.length > 0) setTimeout(() => this.composing || this.flush());
  };
}
