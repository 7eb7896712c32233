import { css, html, LitElement, nothing, type TemplateResult } from 'lit';
import { property, query, state } from 'lit/decorators.js';
import { live } from 'lit/directives/live.js';
import { messageOf } from '../../../errors.ts';
import { quote, tidy, toPhrase } from '../../../phrases/parse/entry.ts';
import { parsePhrases } from '../../../phrases/parse/parse.ts';
import type { Phrase } from '../../../phrases/types.ts';
import { carriesFiles, define, saveFile, takeFiles, textOf } from '../../dom.ts';
import { inEnglish, type Say } from '../../labels/say.ts';
import { observe } from '../../observable.ts';
import { searchPattern } from '../../wording.ts';
import { icon, iconButton } from '../icons.ts';
import { theme } from '../theme.ts';
import { phrasesToCsv } from './export.ts';
import { PhraseList } from './list.ts';
import { FIRST_LIST, PhraseLists } from './lists.ts';
import './rows.ts';
import type { PhraseRows, RowEdit } from './rows.ts';

/** Lists shorter than this need no search field. */
const SEARCHABLE_FROM = 9;

/** The outcome of an action, and what can be done about it. */
interface Note {
  text: string;
  offer?: { label: string; run(): Promise<Note> };
}

/** Edits the user's named lists of bias phrases, and the page's own list if it has one. */
export class PhraseEditor extends LitElement {
  static override styles = [
    theme,
    css`
      :host { display: flex; flex-direction: column; gap: 10px; min-height: 0; }
      .lists { gap: 2px; }
      .lists .grow { margin-inline-end: 6px; font-weight: 600; }
      .wrap { flex-wrap: wrap; gap: 4px; }
      sotto-phrase-rows, .empty { flex: 1 1 210px; min-height: 122px; }
      sotto-phrase-rows { contain: size; }
      .empty { display: grid; place-content: center; gap: 4px; padding: 20px; border: 1px dashed var(--_border); border-radius: var(--_radius); text-align: center; }
      .empty p { max-width: 34em; }
      [role='status'] { min-height: 28px; overflow-wrap: anywhere; }
      #question { flex: 1 1 100%; }
      .check { margin-inline-end: auto; }
    `,
  ];

  @property({ attribute: false }) pageList: PhraseList | undefined;
  @property({ attribute: false }) say: Say = inEnglish;
  @state() private selected = '';
  @state() private renaming = false;
  /** The list that the user is being asked about deleting. */
  @state() private doomed: PhraseList | undefined;
  @state() private filter = '';
  @state() private error = '';
  @state() private note: Note | undefined;
  @query('sotto-phrase-rows') private rows!: PhraseRows | null;
  @query('#entry') private entry!: HTMLInputElement;

  readonly #store = PhraseLists.shared;
  #filtered: { from?: readonly Phrase[]; filter?: string; phrases: readonly Phrase[] } = { phrases: [] };

  constructor() {
    super();
    observe(this, () => [this.#store]);
    for (const type of ['dragover', 'drop'] as const) {
      this.addEventListener(type, (event) => {
        if (!carriesFiles(event)) return;
        event.preventDefault();
        event.stopPropagation();
        if (type === 'drop') void this.#import([...(event.dataTransfer?.files ?? [])]);
      });
    }
  }

  get #lists(): PhraseList[] {
    return this.pageList ? [this.pageList, ...this.#store.lists] : this.#store.lists;
  }

  get #list(): PhraseList {
    return this.#lists.find((list) => list.info.id === this.selected) ?? this.#lists[0];
  }

  get #visible(): readonly Phrase[] {
    const [from, filter] = [this.#list.phrases, this.filter];
    if (this.#filtered.from !== from || this.#filtered.filter !== filter) {
      const pattern = searchPattern(filter.trim());
      this.#filtered = {
        from,
        filter,
        phrases: pattern ? from.filter(({ phrase }) => phrase.search(pattern) >= 0) : from,
      };
    }
    return this.#filtered.phrases;
  }

  protected override render(): TemplateResult {
    const [list, say] = [this.#list, this.say];
    const picker = (): HTMLElement | null => this.renderRoot.querySelector('[type=file]');
    const enable = (event: Event): unknown =>
      this.#store.update(list, { enabled: (event.target as HTMLInputElement).checked });
    const save = (): void => saveFile(`${this.#nameOf(list)}.csv`, phrasesToCsv(list.phrases), 'text/csv');
    const search = (event: Event): void => {
      this.filter = textOf(event);
    };
    return html`
      ${this.#renderListChoice(list)}
      ${this.doomed === list ? this.#renderQuestion(list) : nothing}
      <div class="row wrap small">
        <label class="check"><input type="checkbox" .checked=${live(list.info.enabled)} @change=${enable}>${say('useList')}</label>
        <button type="button" class="quiet" part="button" @click=${() => picker()?.click()}>${icon('upload')}${say('import')}</button>
        <button type="button" class="quiet" part="button" ?disabled=${!list.phrases.length} @click=${save}>${icon('download')}${say('export')}</button>
        <input type="file" hidden multiple accept=".txt,.csv,.tsv,.json,.jsonl,.xlsx,text/*" @change=${(event: Event) => this.#import(takeFiles(event))}>
      </div>
      <form class="row" @submit=${this.#onSubmit}>
        <input id="entry" class="grow" aria-label=${say('newPhrases')} placeholder=${say('newPhrasesHint')} dir="auto"
          autocomplete="off" spellcheck="false" @paste=${this.#onPaste}>
        <button part="button">${say('add')}</button>
      </form>
      ${this.error ? html`<p class="problem small" role="alert">${this.error}</p>` : nothing}
      ${this.#store.problem ? html`<p class="caution small" role="alert">${this.#store.problem}</p>` : nothing}
      <input type="search" aria-label=${say('searchList')} placeholder=${say('searchHint', { count: list.phrases.length })}
        ?hidden=${list.phrases.length < SEARCHABLE_FROM && !this.filter} .value=${this.filter} @input=${search}>
      ${this.#renderRows()}
      <div class="row small muted" role="status">
        <span>${this.note?.text ?? say('boostHint')}</span>
        ${this.note?.offer ? html`<button type="button" class="link" @click=${this.#takeOffer}>${this.note.offer.label}</button>` : nothing}
      </div>
    `;
  }

  #renderListChoice(list: PhraseList): TemplateResult {
    const [fixed, shownName, say] = [list === this.pageList, this.#nameOf(list), this.say];
    const onKey = (event: KeyboardEvent): void => {
      if (event.isComposing || (event.key !== 'Enter' && event.key !== 'Escape')) return;
      event.preventDefault();
      if (event.key === 'Escape') (event.target as HTMLInputElement).value = shownName;
      this.entry.focus();
    };
    const rename = (event: Event): void => {
      if (event.type === 'blur') this.renaming = false;
      const name = tidy(textOf(event));
      if (name && name !== this.#nameOf(list)) void this.#store.update(list, { name });
    };
    const naming = html`<input id="name" class="grow" aria-label=${say('listName')} maxlength="80" dir="auto" .value=${shownName} @keydown=${onKey} @blur=${rename} @change=${rename}>`;
    const choosing = html`<select class="grow" aria-label=${say('chooseList')} @change=${(event: Event) => this.#select(textOf(event))}>
      ${this.#lists.map(
        (one) => html`<option value=${one.info.id} .selected=${live(one === list)}>
          ${this.#nameOf(one)} (${one.phrases.length.toLocaleString(say.language)}${one.info.enabled ? '' : `, ${say('listOff')}`})</option>`,
      )}
    </select>`;
    return html`<div class="row lists">
      ${this.renaming ? naming : choosing} ${iconButton('plus', say('newList'), () => this.#create())}
      ${iconButton('edit', say('renameList'), () => this.#rename(), fixed)} ${iconButton('trash', say('deleteList'), () => this.#askToDelete(list), fixed)}
    </div>`;
  }

  #renderQuestion(list: PhraseList): TemplateResult {
    const answer = (yes: boolean) => (): void => {
      this.doomed = undefined;
      this.entry.focus();
      if (yes) void this.#delete(list);
    };
    return html`<div class="row wrap caution small" role="group" aria-labelledby="question">
      <span id="question">${this.say('deleteQuestion', { name: quote(this.#nameOf(list)), count: list.phrases.length })}</span>
      <button type="button" id="keep" part="button" @click=${answer(false)}>${this.say('cancel')}</button>
      <button type="button" class="primary danger" part="button" @click=${answer(true)}>${this.say('delete')}</button>
    </div>`;
  }

  #renderRows(): TemplateResult {
    if (this.#visible.length) {
      return html`<sotto-phrase-rows .say=${this.say} .phrases=${this.#visible} @edit=${this.#onEdit} @remove=${this.#onRemove}></sotto-phrase-rows>`;
    }
    if (this.filter) return html`<p class="empty muted">${this.say('noMatch')}</p>`;
    return html`<div class="empty">
      <strong>${this.say('noPhrases')}</strong>
      <p class="muted small">${this.say('noPhrasesHint')}</p>
    </div>`;
  }

  /** A list that the user has not named is called by a label. */
  #nameOf(list: PhraseList): string {
    const { id, name } = list.info;
    if (list === this.pageList) return this.say('pageList');
    return id === FIRST_LIST.id && name === FIRST_LIST.name ? this.say('firstList') : name;
  }

  #undoing(undo: () => Promise<void>): Note['offer'] {
    return { label: this.say('undo'), run: () => undo().then(() => ({ text: this.say('restored') })) };
  }

  /** Runs an action, and shows its outcome in place of the last one. */
  async #attempt(action: () => Promise<Note | undefined>): Promise<void> {
    this.error = '';
    try {
      await this.#store.ready;
      this.note = await action();
    } catch (thrown) {
      [this.error, this.note] = [messageOf(thrown), undefined];
    }
  }

  #select(id: string): void {
    [this.selected, this.filter, this.error] = [id, '', ''];
    void this.rows?.reveal(0);
  }

  async #create(): Promise<void> {
    const name = this.say('numberedList', { number: this.#store.lists.length + 1 });
    this.#select((await this.#store.create(name)).info.id);
    await this.#rename();
  }

  async #rename(): Promise<void> {
    this.renaming = true;
    await this.updateComplete;
    const field = this.renderRoot.querySelector<HTMLInputElement>('#name');
    field?.focus();
    field?.select();
  }

  async #askToDelete(list: PhraseList): Promise<void> {
    if (list.phrases.length === 0) return this.#delete(list);
    this.doomed = list;
    await this.updateComplete;
    this.renderRoot.querySelector<HTMLElement>('#keep')?.focus();
  }

  #delete(list: PhraseList): Promise<void> {
    const { info, phrases } = list;
    const offer = this.#undoing(async () => {
      const restored = await this.#store.ensure(info);
      await this.#store.update(restored, info);
      this.#select(info.id);
      await this.#store.add(restored, phrases);
    });
    const text = this.say('deleted', { name: quote(this.#nameOf(list)) });
    return this.#attempt(() => this.#store.delete(list).then(() => ({ text, offer })));
  }

  #takeOffer(): void {
    const offer = this.note?.offer;
    this.entry.focus();
    if (offer) void this.#attempt(offer.run);
  }

  async #add(phrases: readonly Phrase[]): Promise<Note> {
    const list = this.#list;
    const before = list.phrases;
    const { missing, completed, conflicting } = await this.#store.add(list, phrases);
    this.filter = '';
    await this.updateComplete;
    if (phrases.length) void this.rows?.reveal(list.find(phrases[0].phrase));
    const known = phrases.length - missing.length;
    const text = [
      this.say('added', { count: missing.length }),
      known && this.say('alreadyListed', { count: known }),
      completed.length && this.say('completed', { count: completed.length }),
      conflicting.length && this.say('settingsKept', { count: conflicting.length }),
    ]
      .filter(Boolean)
      .join(' ');
    const undoFor = (changed: Phrase[]): Note['offer'] => {
      const texts = new Set(changed.map(({ phrase }) => phrase));
      return this.#undoing(() =>
        this.#store.put(
          list,
          before.filter(({ phrase }) => texts.has(phrase)),
        ),
      );
    };
    const run = async (): Promise<Note> => {
      await this.#store.put(list, conflicting);
      return {
        text: this.say('changed', { count: conflicting.length }),
        offer: undoFor(conflicting.concat(completed)),
      };
    };
    if (conflicting.length) return { text, offer: { label: this.say('useNewSettings'), run } };
    return { text, offer: completed.length ? undoFor(completed) : undefined };
  }

  #import(files: File[]): Promise<void> {
    this.note = { text: this.say('reading') };
    return this.#attempt(async () => {
      const all = new PhraseList(this.#list.info);
      for (const file of files) {
        const read = await parsePhrases(file).catch((thrown: unknown) => {
          throw new Error(`${this.say('notImported', { file: file.name })} ${messageOf(thrown)}`);
        });
        const { completed, missing } = all.compare(read);
        all.apply({ kind: 'put', phrases: completed.concat(missing) });
      }
      return this.#add(all.phrases);
    });
  }

  #onSubmit(event: Event): void {
    event.preventDefault();
    const text = this.entry.value;
    if (!text.trim()) return;
    this.entry.value = '';
    void this.#attempt(async () => {
      const phrases = await parsePhrases(text).catch((thrown: unknown) => {
        this.entry.value ||= text;
        throw thrown;
      });
      return this.#add(phrases);
    });
  }

  #onPaste(event: ClipboardEvent): void {
    const text = event.clipboardData?.getData('text') ?? '';
    if (!/[\r\n\t]/.test(text.trim())) return;
    event.preventDefault();
    void this.#attempt(async () => this.#add(await parsePhrases(text)));
  }

  #onEdit({ detail: { old, fields, revert } }: CustomEvent<RowEdit>): void {
    const [text, sounds, boost] = fields;
    const list = this.#list;
    const soundsLike = sounds === old.soundsLike?.join(', ') ? old.soundsLike : sounds.split(/[,|]/);
    void this.#attempt(async () => {
      try {
        const phrase = toPhrase({ place: () => this.say('notChanged'), phrase: text, boost: boost || '1', soundsLike });
        if (!phrase) return undefined;
        if (phrase.phrase !== old.phrase && list.find(phrase.phrase) >= 0) {
          throw new Error(this.say('duplicate', { phrase: quote(phrase.phrase) }));
        }
        await this.#store.change(list, { kind: 'replace', text: old.phrase, phrase });
        return undefined;
      } catch (thrown) {
        revert();
        throw thrown;
      }
    });
  }

  #onRemove({ detail: phrase }: CustomEvent<Phrase>): void {
    const list = this.#list;
    const at = list.find(phrase.phrase);
    const offer = this.#undoing(() => this.#store.change(list, { kind: 'insert', phrase, at }));
    if (this.#visible.at(-1) === phrase) this.entry.focus();
    void this.#attempt(async () => {
      await this.#store.change(list, { kind: 'remove', text: phrase.phrase });
      return { text: this.say('removed', { phrase: quote(phrase.phrase) }), offer };
    });
  }
}

define('sotto-phrase-editor', PhraseEditor);
