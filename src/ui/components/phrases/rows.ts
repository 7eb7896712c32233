import { css, html, LitElement, type TemplateResult } from 'lit';
import { property, state } from 'lit/decorators.js';
import { repeat } from 'lit/directives/repeat.js';
import { DEFAULT_BOOST, type Phrase } from '../../../phrases/types.ts';
import { define } from '../../dom.ts';
import { inEnglish, type Say } from '../../labels/say.ts';
import { icon } from '../icons.ts';
import { theme } from '../theme.ts';

/** The detail of the `edit` event: a row's fields as typed, and a way to put the old values back. */
export interface RowEdit {
  old: Phrase;
  fields: [phrase: string, soundsLike: string, boost: string];
  revert(): void;
}

const ROW_HEIGHT = 44;
const SPARE_ROWS = 4;

const fieldsOf = ({ phrase, soundsLike = [], boost = DEFAULT_BOOST }: Phrase): RowEdit['fields'] => [
  phrase,
  soundsLike.join(', '),
  String(boost),
];

/** A table of phrases that holds only the rows in sight. Fires `edit`, and `remove` with a phrase. */
export class PhraseRows extends LitElement {
  static override styles = [
    theme,
    css`
      :host { display: flex; flex-direction: column; min-height: 0; }
      [role='table'] { flex: 1; min-height: 0; overflow-y: auto; scroll-padding-top: 32px; overflow-anchor: none; border: 1px solid var(--_border); border-radius: var(--_radius); }
      [role='row'] { display: grid; grid-template-columns: minmax(0, 3fr) minmax(0, 2fr) 58px 42px; align-items: center; padding-inline-start: 4px; }
      .head { position: sticky; top: 0; z-index: 1; height: 32px; border-bottom: 1px solid var(--_border); background: var(--_surface); color: var(--_muted); font-size: 0.82em; }
      .head > * { padding-inline-start: 9px; }
      .body { position: relative; }
      .body > * { position: absolute; inset-inline: 0; height: ${ROW_HEIGHT}px; }
      .body > :hover { background: var(--_hover); }
      input { width: 100%; padding: 0 8px; text-overflow: ellipsis; }
      input:focus { background: var(--_surface); }
      [role='row']:not(:hover, :focus-within) input::placeholder { color: transparent; }
    `,
  ];

  @property({ attribute: false }) phrases: readonly Phrase[] = [];
  @property({ attribute: false }) say: Say = inEnglish;
  @state() private first = 0;
  /** The one row that Tab reaches. It stays in the page when out of sight, so that it keeps the focus. */
  @state() private active = 0;

  /** Scrolls to a row. */
  async reveal(index: number): Promise<void> {
    await this.updateComplete;
    this.renderRoot.querySelector('[role=table]')?.scrollTo(0, index * ROW_HEIGHT);
  }

  protected override willUpdate(): void {
    this.active = Math.max(0, Math.min(this.active, this.phrases.length - 1));
  }

  protected override render(): TemplateResult {
    const { say } = this;
    const { length } = this.phrases;
    const inSight = Math.ceil(innerHeight / ROW_HEIGHT);
    const from = Math.max(0, Math.min(this.first, length - inSight) - SPARE_ROWS);
    const indexes = Array.from({ length: inSight + 2 * SPARE_ROWS }, (_, offset) => from + offset);
    const rows = [...new Set([...indexes, this.active])].filter((index) => index < length).sort((a, b) => a - b);
    const onScroll = (event: Event): void => {
      this.first = Math.floor((event.target as Element).scrollTop / ROW_HEIGHT);
    };
    return html`<div role="table" aria-label=${say('phrases')} aria-rowcount=${length + 1} @scroll=${onScroll} @keydown=${this.#onKey}>
      <div role="row" class="head" aria-rowindex="1">
        <span role="columnheader">${say('phrase')}</span><span role="columnheader" class="clip">${say('soundsLike')}</span>
        <span role="columnheader" class="clip">${say('boost')}</span><span role="columnheader"><span class="visually-hidden">${say('remove')}</span></span>
      </div>
      <div role="rowgroup" class="body" .style=${`height:${length * ROW_HEIGHT}px`}>
        ${repeat(
          rows,
          (index) => index,
          (index) => this.#renderRow(this.phrases[index], index),
        )}
      </div>
    </div>`;
  }

  #renderRow(old: Phrase, index: number): TemplateResult {
    const { say } = this;
    const [phrase, sounds, boost] = fieldsOf(old);
    const tabindex = index === this.active ? 0 : -1;
    const onChange = (event: Event): void => {
      const inputs = [...(event.currentTarget as Element).querySelectorAll('input')];
      const fields = inputs.map((input) => input.value) as RowEdit['fields'];
      const revert = (): void => {
        for (const [column, value] of fieldsOf(this.phrases[index] ?? old).entries()) inputs[column].value = value;
      };
      this.dispatchEvent(new CustomEvent<RowEdit>('edit', { detail: { old, fields, revert } }));
    };
    const activate = (): void => {
      this.active = index;
    };
    return html`<div role="row" aria-rowindex=${index + 2} .style=${`top:${index * ROW_HEIGHT}px`} @change=${onChange} @focusin=${activate}>
      <span role="cell"><input class="quiet" aria-label=${say('numberedPhrase', { number: String(index + 1) })} dir="auto" spellcheck="false" tabindex=${tabindex} .value=${phrase}></span>
      <span role="cell"><input class="quiet muted" aria-label=${say('soundsLikeOf', { phrase })} placeholder=${say('optional')} dir="auto" spellcheck="false" tabindex=${tabindex} .value=${sounds}></span>
      <span role="cell"><input class="quiet" aria-label=${say('boostOf', { phrase })} inputmode="decimal" tabindex=${tabindex} .value=${boost}></span>
      <span role="cell"><button type="button" class="quiet square" aria-label=${say('removePhrase', { phrase })} title=${say('remove')} tabindex=${tabindex}
        @click=${() => this.dispatchEvent(new CustomEvent('remove', { detail: old }))}>${icon('close')}</button></span>
    </div>`;
  }

  async #onKey(event: KeyboardEvent): Promise<void> {
    const ends = event.ctrlKey || event.metaKey ? { Home: -Infinity, End: Infinity } : {};
    const steps: Record<string, number | undefined> = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, ...ends };
    const step = steps[event.key];
    if (!step || event.isComposing) return;
    event.preventDefault();
    const controls = (): HTMLElement[] => [
      ...this.renderRoot.querySelectorAll<HTMLElement>(`[aria-rowindex="${this.active + 2}"] :is(input, button)`),
    ];
    const column = controls().indexOf(event.target as HTMLElement);
    (event.target as HTMLElement).blur();
    this.active += step;
    await this.updateComplete;
    controls()[column]?.focus();
  }
}

define('sotto-phrase-rows', PhraseRows);
