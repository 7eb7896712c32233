import { html, LitElement, nothing, type PropertyValues, type TemplateResult } from 'lit';
import { property, state } from 'lit/decorators.js';
import { guard } from 'lit/directives/guard.js';
import { directionOf } from '../../../languages/direction.ts';
import { clock } from '../../../transcript/clock.ts';
import { indexAt } from '../../../transcript/index-at.ts';
import { speakerLabels } from '../../../transcript/speakers.ts';
import type { Segment, Word } from '../../../transcript/types.ts';
import { define } from '../../dom.ts';
import { icon } from '../icons.ts';
import { SPEAKER_COLOURS, theme } from '../theme.ts';
import { Editing } from './editing.ts';
import type { Correction } from './line-editor.ts';
import { type Lines, NO_LINES } from './lines.ts';
import { transcriptStyles } from './styles.ts';
import { type Match, renderWords, type Writing, writingOf } from './words.ts';

const BLOCK = 16;
/** After scrolling by hand, the view stops following playback for this long. */
const HANDS_OFF_MS = 4000;

const blockOf = (index: number): number => Math.floor(index / BLOCK);

/**
 * A transcript to read and correct. Fires `seek` with a time, `edit` with an `Edit`, `speaker` with the key of a line
 * whose speaker is to be changed, and `typing` with the `Correction` under way, or with none when it has ended.
 * Hours of text stay cheap: a block of segments far from the screen is one text node.
 */
export class TranscriptView extends LitElement {
  static override styles = [theme, transcriptStyles];

  @property({ attribute: false }) lines: Lines = NO_LINES;
  /** Text that may still change, shown in grey after the segments. */
  @property() draft = '';
  /** Whether the text is in English, whatever language its segments were spoken in. */
  @property({ type: Boolean }) translated = false;
  /** Whether text is being added, which the view follows while it is scrolled to the end. */
  @property({ type: Boolean }) growing = false;
  @property({ attribute: false }) speakerNames: readonly string[] | undefined;
  /** The position of playback. */
  @property({ attribute: false }) time = -1;
  @property({ attribute: false }) found: readonly Match[] = [];
  /** The parts of the match to show, one for each line that it touches. */
  @property({ attribute: false }) chosen: readonly Match[] = [];

  /** The one segment whose buttons Tab reaches; the arrow keys reach the others. */
  @state() private active = 0;

  readonly #editing = new Editing(this);
  #segments: readonly Segment[] = [];
  #labels = speakerLabels([]);
  readonly #near = new Set<number>([0]);
  #matchesBySegment = new Map<number, Match[]>();
  #observer: IntersectionObserver | undefined;
  #observed = new WeakSet<Element>();
  #current = -1;
  #spoken: Word | undefined;
  #wasAtEnd = false;
  #scrolledByHand = Number.NEGATIVE_INFINITY;
  #reveal: string | undefined;

  constructor() {
    super();
    const note = (): void => {
      this.#scrolledByHand = performance.now();
    };
    for (const type of ['wheel', 'touchmove']) this.addEventListener(type, note, { passive: true });
  }

  /** The correction that is being typed. */
  get correction(): Correction | undefined {
    return this.#editing.correction;
  }

  /** Opens a line's editor, with some of its text selected. */
  edit(index: number, selection?: [number, number]): void {
    const { keys, segments } = this.#editing.lines;
    this.active = index;
    this.#editing.open({ key: keys[index], base: segments[index], text: segments[index].text }, selection);
  }

  /** Opens the editor on a correction that was left unfinished. */
  resume(correction: Correction): void {
    this.#editing.open(correction);
  }

  /** Closes the editor, with or without the typed text. */
  endCorrection(save: boolean): void {
    if (save) this.#editing.save(false);
    else this.#editing.cancel();
  }

  /** Scrolls to a line. */
  reveal(index: number): void {
    this.active = index;
    this.#reveal = `[data-index="${index}"]`;
    this.requestUpdate();
  }

  async focusLine(index: number, selector = '.edit'): Promise<void> {
    await this.updateComplete;
    this.active = Math.max(0, Math.min(index, this.#segments.length - 1));
    await this.updateComplete;
    const button = this.renderRoot.querySelector<HTMLElement>(`[data-index="${this.active}"] ${selector}`);
    (button ?? this).focus();
  }

  override connectedCallback(): void {
    super.connectedCallback();
    this.#observer = new IntersectionObserver(this.#onIntersection, { root: this, rootMargin: '600px' });
    this.#observed = new WeakSet();
    this.requestUpdate();
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#observer?.disconnect();
  }

  readonly #onIntersection = (entries: IntersectionObserverEntry[]): void => {
    for (const { target, isIntersecting } of entries) {
      this.#near[isIntersecting ? 'add' : 'delete'](Number((target as HTMLElement).dataset.block));
    }
    this.requestUpdate();
  };

  protected override willUpdate(changed: PropertyValues<this>): void {
    this.#segments = this.#editing.lines.segments;
    const grew = changed.has('lines') || changed.has('draft');
    this.#wasAtEnd = grew && this.growing && this.scrollHeight - this.scrollTop - this.clientHeight < 60;
    if (changed.has('lines') || changed.has('speakerNames'))
      this.#labels = speakerLabels(this.lines.segments, this.speakerNames);
    if (changed.has('found')) this.#matchesBySegment = Map.groupBy(this.found, (match) => match.segment);
    if (this.active >= this.#segments.length) this.active = 0;

    const current = indexAt(this.#segments, this.time);
    const handsOff = performance.now() - this.#scrolledByHand > HANDS_OFF_MS && !this.correction;
    if (current !== this.#current && current >= 0 && handsOff) this.#reveal = `[data-index="${current}"]`;
    if (changed.has('chosen') && this.chosen.length) this.#reveal = 'mark.chosen';
    this.#current = current;
    const words = this.#segments[current]?.words ?? [];
    const word = words[indexAt(words, this.time)];
    this.#spoken = word && this.time < word.end + 1 ? word : undefined;
  }

  protected override updated(): void {
    for (const block of this.renderRoot.firstElementChild?.children ?? []) {
      if (!this.#observed.has(block)) this.#observer?.observe(block);
      this.#observed.add(block);
    }
    if (this.#reveal) this.renderRoot.querySelector(this.#reveal)?.scrollIntoView({ block: 'nearest' });
    else if (this.#wasAtEnd && !this.correction) this.scrollTop = this.scrollHeight;
    this.#reveal = undefined;
  }

  protected override render(): TemplateResult {
    const blocks = Math.ceil(this.#segments.length / BLOCK);
    return html`
      <div @click=${this.#onClick} @dblclick=${this.#onDoubleClick} @keydown=${this.#onKey}>
        ${Array.from({ length: blocks }, (_, block) => this.#renderBlock(block))}
      </div>
      <div class="segment draft" ?hidden=${!this.draft}>
        <span class="gutter"></span><p class="text" part="draft" dir=${directionOf({ text: this.draft })}>${this.draft}</p>
      </div>
    `;
  }

  #renderBlock(block: number): unknown {
    const segments = this.#segments.slice(block * BLOCK, (block + 1) * BLOCK);
    const here = (index: number): number | false => blockOf(index) === block && index;
    const newest = this.growing ? this.#segments.length - 1 : -1;
    const marks = [this.#current, this.#editing.index, this.active, this.chosen[0]?.segment ?? -1, newest].map(here);
    const near = this.#near.has(block) || marks.some((mark) => mark !== false);
    const detail: unknown[] = near
      ? [...marks, this.translated, this.found, this.#labels, this.chosen, marks[0] !== false && this.#spoken]
      : [];
    // The editor's text is not among what is compared, so its block is always drawn.
    if (marks[1] !== false) detail.push({});
    const content = (): unknown =>
      near
        ? segments.map((segment, offset) => this.#renderSegment(segment, block * BLOCK + offset))
        : segments.map(({ text }) => text).join('\n');
    return guard(
      [...segments, ...detail],
      () => html`<div class=${near ? 'near' : 'far'} data-block=${block}>${content()}</div>`,
    );
  }

  #renderSegment(segment: Segment, index: number): TemplateResult {
    const { correction } = this;
    const tabindex = index === this.active ? 0 : -1;
    const time = clock(segment.start);
    const matches = this.#matchesBySegment.get(index) ?? [];
    const content = renderWords(segment, this.#spoken, matches, this.chosen);
    const writing = writingOf(segment, this.translated);
    const reading = html`<p class="text" dir=${writing.dir} lang=${writing.lang ?? nothing}>${content}</p>
      <button type="button" class="quiet square edit" tabindex=${tabindex} aria-label="Edit the text at ${time}" title="Edit">${icon('edit')}</button>`;
    const play = html`<button type="button" class="quiet time" tabindex=${tabindex} aria-label="Play from ${time}"
      data-start=${segment.start}>${time}</button>`;
    return html`${this.#renderSpeaker(segment, index, writing)}<div class="segment ${index === this.#current ? 'current' : ''}" part="segment" data-index=${index}>
      ${play}${correction && index === this.#editing.index ? this.#editing.render(correction, writing) : reading}
    </div>`;
  }

  /** A name stands over each turn. It is also the way to change it. */
  #renderSpeaker({ speaker = 0 }: Segment, index: number, { dir }: Writing): TemplateResult | typeof nothing {
    const name = this.#labels.get(speaker);
    if (!name || speaker === this.#segments[index - 1]?.speaker) return nothing;
    const key = this.#editing.lines.keys[index];
    return html`<div class="speaker" part="speaker" dir=${dir} data-colour=${speaker % SPEAKER_COLOURS}>
      <button type="button" class="quiet" tabindex=${index === this.active ? 0 : -1} title="Rename or change the speaker"
        @click=${() => this.dispatchEvent(new CustomEvent('speaker', { detail: key }))}><bdi>${name}</bdi></button>
    </div>`;
  }

  #indexOf(event: Event): number {
    return Number((event.target as Element).closest<HTMLElement>('[data-index]')?.dataset.index ?? -1);
  }

  #onClick(event: MouseEvent): void {
    const target = event.target as Element;
    const start = target.closest<HTMLElement>('[data-start]')?.dataset.start;
    if (target.closest('.edit')) this.edit(this.#indexOf(event));
    else if (start) {
      this.active = this.#indexOf(event);
      this.dispatchEvent(new CustomEvent('seek', { detail: { time: Number(start), play: target.matches('.time') } }));
    }
  }

  #onDoubleClick(event: MouseEvent): void {
    const target = event.target as Element;
    const text = target.closest('.text');
    if (!text) return;
    const word = target.closest('[data-start]');
    const before = new Range();
    before.setStart(text, 0);
    if (word) before.setEndBefore(word);
    const from = before.toString().length;
    this.edit(this.#indexOf(event), word ? [from, from + word.textContent.replace(/\p{P}+$/u, '').length] : undefined);
  }

  #onKey(event: KeyboardEvent): void {
    const index = this.#indexOf(event);
    const last = this.#segments.length - 1;
    const next = { ArrowDown: Math.min(index + 1, last), ArrowUp: Math.max(index - 1, 0), Home: 0, End: last }[
      event.key
    ];
    if (next === undefined || index < 0 || (event.target as Element).closest('.editor')) return;
    event.preventDefault();
    void this.focusLine(next, (event.target as Element).matches('.time') ? '.time' : '.edit');
  }
}

define('sotto-transcript', TranscriptView);
