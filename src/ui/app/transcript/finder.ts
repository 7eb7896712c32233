import { html, nothing, type TemplateResult } from 'lit';
import type { Segment } from '../../../transcript/types.ts';
import { icon, iconButton } from '../../components/icons.ts';
import { isComposing } from '../../components/transcript/composing.ts';
import type { Lines } from '../../components/transcript/lines.ts';
import { isChecked, textOf } from '../../dom.ts';
import { Observable } from '../../observable.ts';
import { count, searchPattern } from '../../wording.ts';
import { notices } from '../notices.ts';
import type { History } from './history.ts';
import { HitList } from './hit-list.ts';
import { crossesSpeakers, findText, replaceHits } from './search.ts';

/** Searching hours of text for one letter would find more than anyone steps through. */
const MAX_HITS = 5000;

const leftAlone = (matches: number): string =>
  `Left ${count(matches, 'match', 'matches')} alone, where the words are two speakers’. Correct such lines one by one.`;

/** Find and Replace in one transcript. */
export class Finder extends Observable {
  readonly list = new HitList();
  readonly #history: History;
  #search = { query: '', matchCase: false, wholeWords: false };
  #replacement = '';
  #replacing = false;
  #lines!: Lines;
  #searched: readonly Segment[] | undefined;

  constructor(history: History) {
    super();
    this.#history = history;
  }

  /** Searches again, if the text or the query has changed. */
  follow(lines: Lines): void {
    this.#lines = lines;
    if (lines.segments === this.#searched) return;
    this.#searched = lines.segments;
    const pattern = this.#pattern;
    this.list.update(pattern ? findText(lines.segments, pattern, MAX_HITS) : []);
  }

  renderFind(): TemplateResult {
    const { hits, position } = this.list;
    const total = `${hits.length}${hits.length === MAX_HITS ? '+' : ''}`;
    const outcome = hits.length ? `${position < 0 ? '' : `${position + 1} of `}${total}` : 'No match';
    const toggle = (): void => {
      this.#replacing = !this.#replacing;
      // An option that is out of sight must not go on narrowing the search.
      this.#change({ matchCase: false, wholeWords: false });
    };
    return html`<div class="row find">
      <input type="search" aria-label="Find in the transcript" placeholder="Find" dir="auto" @input=${(event: Event) => this.#change({ query: textOf(event) })}
        @keydown=${(event: KeyboardEvent) => event.key === 'Enter' && !isComposing(event) && this.#step(event.shiftKey ? -1 : 1)}>
      <span class="small muted" role="status">${this.#pattern ? outcome : ''}</span>
      ${hits.length ? [iconButton('up', 'Previous match', () => this.#step(-1)), iconButton('down', 'Next match', () => this.#step(1))] : nothing}
      <button type="button" class="quiet square" aria-label="Find and replace" title="Find and replace" aria-pressed=${this.#replacing} @click=${toggle}>${icon('replace')}</button>
    </div>`;
  }

  renderReplace(): TemplateResult | typeof nothing {
    if (!this.#replacing) return nothing;
    const none = this.list.hits.length === 0;
    const onInput = (event: Event): void => {
      this.#replacement = textOf(event);
    };
    const option = (label: string, name: 'matchCase' | 'wholeWords'): TemplateResult =>
      html`<label class="check small"><input type="checkbox" @change=${(event: Event) => this.#change({ [name]: isChecked(event) })}>${label}</label>`;
    return html`<div class="row replace">
      <input aria-label="Replace with" placeholder="Replace with" dir="auto" .value=${this.#replacement} @input=${onInput}
        @keydown=${(event: KeyboardEvent) => event.key === 'Enter' && !isComposing(event) && this.#replaceOne()}>
      <button type="button" aria-disabled=${none} @click=${() => this.#replaceOne()}>Replace</button>
      <button type="button" aria-disabled=${none} @click=${() => this.#replaceAll()}>Replace all</button>
      ${option('Match case', 'matchCase')}${option('Whole words', 'wholeWords')}
    </div>`;
  }

  get #pattern(): RegExp | undefined {
    return searchPattern(this.#search.query, this.#search);
  }

  #change(search: { query?: string; matchCase?: boolean; wholeWords?: boolean }): void {
    this.#search = { ...this.#search, ...search };
    this.#searched = undefined;
    this.list.skipTo({ segment: 0, from: 0 });
    this.notify();
  }

  #step(direction: -1 | 1): void {
    this.list.step(direction);
    this.notify();
  }

  #replaceOne(): void {
    const hit = this.list.chosen;
    if (!hit) return;
    if (crossesSpeakers(this.#lines.segments, hit)) {
      notices.show({ text: leftAlone(1), topic: 'edit' });
      this.#step(1);
      return;
    }
    // Past the new text, which may itself match.
    this.list.skipTo({ segment: hit[0].segment, from: hit[0].from + this.#replacement.trim().length });
    this.#history.apply('replacement', replaceHits(this.#lines, [hit], this.#replacement));
  }

  #replaceAll(): void {
    const pattern = this.#pattern;
    const hits = pattern ? findText(this.#lines.segments, pattern) : [];
    if (!hits.length) return;
    const safe = hits.filter((hit) => !crossesSpeakers(this.#lines.segments, hit));
    if (safe.length) this.#history.apply('replacement', replaceHits(this.#lines, safe, this.#replacement));
    const rest = safe.length < hits.length ? ` ${leftAlone(hits.length - safe.length)}` : '';
    notices.show({ text: `Replaced ${count(safe.length, 'match', 'matches')}.${rest}`, topic: 'edit' });
  }
}
