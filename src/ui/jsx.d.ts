// JSX types for both elements. Each block takes effect only in a project that has that framework's types.
// biome-ignore-all lint/suspicious/noTsIgnore: the marked lines are errors only where the framework's types are absent
import type { Phrase } from '../phrases/types.ts';
import type { SottoEventMap } from './element/types.ts';

type Transcriber = HTMLElementTagNameMap['sotto-transcriber'];
type Dictate = HTMLElementTagNameMap['sotto-dictate'];

type Listeners = { [Type in keyof SottoEventMap as `on${Type}`]?: (event: SottoEventMap[Type]) => void };

type SharedName = 'model' | 'hub' | 'backend' | 'preload' | 'language' | 'task' | 'prompt' | 'decoding' | 'disabled';

interface SharedAttributes extends Listeners, Partial<Pick<Transcriber, SharedName | 'labels'>> {
  phrases?: readonly (string | Phrase)[];
  'raw-audio'?: boolean;
  /** React 18 does not turn `className` into this on a custom element. */
  class?: string;
}

/** What `<sotto-transcriber>` takes in JSX, besides what every element does. */
export interface TranscriberAttributes
  extends SharedAttributes,
    Partial<Pick<Transcriber, 'name' | 'value' | 'required' | 'persist' | 'placeholder' | 'speakers'>> {}

/** What `<sotto-dictate>` takes in JSX, besides what every element does. */
export interface DictateAttributes extends SharedAttributes, Partial<Pick<Dictate, 'field'>> {
  for?: string;
  'spoken-punctuation'?: boolean;
}

// @ts-ignore
declare module 'react' {
  namespace JSX {
    interface IntrinsicElements {
      // @ts-ignore
      'sotto-transcriber': DetailedHTMLProps<HTMLAttributes<Transcriber>, Transcriber> & TranscriberAttributes;
      // @ts-ignore
      'sotto-dictate': DetailedHTMLProps<HTMLAttributes<Dictate>, Dictate> & DictateAttributes;
    }
  }
}

// @ts-ignore
declare module 'preact' {
  namespace JSX {
    interface IntrinsicElements {
      // @ts-ignore
      'sotto-transcriber': HTMLAttributes<Transcriber> & TranscriberAttributes;
      // @ts-ignore
      'sotto-dictate': HTMLAttributes<Dictate> & DictateAttributes;
    }
  }
}
