import { define } from './dom.ts';
import { SottoDictate } from './element/dictate-element.ts';
import { SottoTranscriber } from './element/transcriber-element.ts';
import type { SottoEventMap } from './element/types.ts';

export type { SottoEventMap, TranscriberState } from './element/types.ts';
export type { DictateAttributes, TranscriberAttributes } from './jsx.js';
export type { Labels } from './labels/english.ts';
export { SottoDictate, SottoTranscriber };

define('sotto-transcriber', SottoTranscriber);
define('sotto-dictate', SottoDictate);

declare global {
  interface HTMLElementTagNameMap {
    'sotto-transcriber': SottoTranscriber;
    'sotto-dictate': SottoDictate;
  }
  interface GlobalEventHandlersEventMap extends SottoEventMap {}
}
