import type { Segment } from '../../../transcript/types.ts';
import { Observable } from '../../observable.ts';
import { spaceBetween } from '../field/fit.ts';
import { typeAtEnd, typeInto } from '../field/typing.ts';
import { difference, edited, type Line } from './lines.ts';
import { type Saved, SavedText } from './saved-text.ts';

export const joined = (before: string, after: string): string => before + spaceBetween(before, after) + after;

/** The text of a `<sotto-transcriber>`: its `<textarea>`, what the model knew of the words, and the saved copy. */
export class ElementText extends Observable {
  readonly area: HTMLTextAreaElement = document.createElement('textarea');
  lines: readonly Line[] = [];
  /** Who last changed the text. Text that nobody has changed follows the element's `value` attribute. */
  author: 'nobody' | 'script' | 'user' = 'nobody';
  /** Why the copy is not being saved. */
  problem: string | undefined;
  #saved: SavedText | undefined;
  #draft = '';

  constructor() {
    super();
    this.area.addEventListener('input', () => {
      this.author = 'user';
      this.#follow();
      this.save();
    });
  }

  /** Replaces the text, as setting a textarea's value does. It is not saved yet. */
  set(value: string, author: ElementText['author']): void {
    this.author = author;
    this.area.value = value;
    this.#follow();
  }

  /** Adds speech at the end, as if it were typed. */
  append(segment: Segment, mayTakeFocus: boolean): void {
    const text = spaceBetween(this.area.value, segment.text) + segment.text;
    this.lines = [...this.lines, { ...segment, text, source: segment }];
    typeAtEnd(this.area, text, mayTakeFocus);
  }

  /** Deletes the text, as if by hand, and gives the way to put it back before whatever comes after. */
  clear(): () => void {
    const { lines, area } = this;
    const text = area.value;
    typeInto(area, { from: 0, to: text.length, text: '' });
    return () => {
      const space = spaceBetween(text, area.value);
      this.lines = [...edited(lines, text + space), ...this.lines];
      typeInto(area, { from: 0, to: 0, text: text + space }, false);
    };
  }

  setLines(lines: readonly Line[]): void {
    this.lines = lines;
    this.notify();
  }

  /** The text that is not in the textarea yet is saved with it. */
  setDraft(draft: string): void {
    if (draft === this.#draft) return;
    this.#draft = draft;
    this.save();
  }

  /** Keeps the text under a key from now on, or under none, and gives what was kept there. */
  saveUnder(key: string): Saved | undefined {
    this.#saved = key ? new SavedText(key) : undefined;
    return this.#saved?.read();
  }

  save(): void {
    const [text, draft] = [this.area.value, this.#draft];
    const isEdited = this.author === 'user' || !!draft;
    if (isEdited || (this.author === 'script' && text))
      this.problem = this.#saved?.write({ text, draft, edited: isEdited });
    else this.#saved?.remove();
  }

  /** Takes up what another tab has saved under the same key, so that neither overwrites the other's text. */
  takeUp(storageKey: string | null | undefined = this.#saved?.storageKey): 'removed' | undefined {
    if (!this.#saved || storageKey !== this.#saved.storageKey) return undefined;
    const saved = this.#saved.read();
    if (!saved) return 'removed';
    // Text that the other tab's script has set does not replace what this tab's user has written.
    if (!saved.edited && this.author === 'user') return undefined;
    const { from, to, text } = difference(this.area.value, saved.text);
    if (from < to || text) this.area.setRangeText(text, from, to, 'preserve');
    this.author = saved.edited ? 'user' : 'script';
    this.#follow();
    return undefined;
  }

  #follow(): void {
    this.setLines(edited(this.lines, this.area.value));
  }
}
