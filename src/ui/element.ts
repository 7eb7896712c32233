import { define } from './dom.ts';
import type { SottoEventMap } from './element-types.ts';
import { SottoTranscriber } from './transcriber-element.ts';

export type { SottoEventMap, TranscriberState } from './element-types.ts';
export { SottoTranscriber };

define('sotto-transcriber', SottoTranscriber);

declare global {
  interface HTMLElementTagNameMap {
    'sotto-transcriber': SottoTranscriber;
  }
  interface GlobalEventHandlersEventMap extends SottoEventMap {}
}
