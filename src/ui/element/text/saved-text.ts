import { joinTexts } from '../../../transcript/join.ts';
import { LocalRecord } from '../../storage.ts';

/** An element's text as it is kept in `localStorage`. */
export interface Saved {
  text: string;
  /** The grey text. Another tab leaves it alone, since its final form is still to come. */
  draft: string;
  /** Whether the user typed or spoke any of it. Otherwise a script set it, and the page's own text comes first. */
  edited: boolean;
}

/** The first releases wrote `texts` alone, one for each line. */
type Fields = { texts: string[] } & Omit<Saved, 'text'>;

/** The record behind the attribute `persist`. */
export class SavedText {
  readonly #record: LocalRecord<Fields>;

  constructor(key: string) {
    this.#record = new LocalRecord(`sotto-text:${key}`);
  }

  get storageKey(): string {
    return this.#record.key;
  }

  read(): Saved | undefined {
    const { texts, draft, edited } = this.#record.read();
    if (!Array.isArray(texts) || texts.length === 0) return undefined;
    const text = joinTexts(texts.filter(Boolean).map(String));
    return { text, draft: typeof draft === 'string' ? draft : '', edited: edited !== false };
  }

  /** Returns the problem, if there is one. */
  write({ text, draft, edited }: Saved): string | undefined {
    return this.#record.write({ texts: [text], draft, edited }, 'these words');
  }

  /** A record that cannot be read, such as a newer version's, stays. */
  remove(): void {
    if (this.read()) this.#record.remove();
  }
}
