import { html, nothing, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import { repeat } from 'lit/directives/repeat.js';
import { lengthOf } from '../../../audio/types.ts';
import { quote, tidy } from '../../../phrases/parse/entry.ts';
import { clock } from '../../../transcript/clock.ts';
import { defaultName, speakersIn } from '../../../transcript/speakers.ts';
import { SPEAKER_COLOURS } from '../../components/theme.ts';
import { type Lines, lineUnder, NO_LINES } from '../../components/transcript/lines.ts';
import { isChecked, textOf } from '../../dom.ts';
import { count, timeSpent } from '../../wording.ts';
import { type Dialog, openDialog } from '../dialog.ts';
import { fileQueue } from '../jobs/file-queue.ts';
import { work } from '../jobs/work-locks.ts';
import { library } from '../library/library.ts';
import type { Entry } from '../library/types.ts';
import { History } from '../transcript/history.ts';
import type { SpeakerSearch } from './apply-speakers.ts';
import { countOptions } from './count-picker.ts';
import { merge, reassign } from './speaker-edits.ts';

const MAX_NAME_CHARACTERS = 60;

/** Renames and merges a transcript's speakers, reassigns one line, or has them found again. Each change is a step to undo. */
class SpeakersDialog {
  readonly #id: string;
  readonly #key: number | undefined;
  readonly #history: History;
  readonly #dialog: Dialog;
  readonly #search: SpeakerSearch = { count: true, keepsChoices: true };

  constructor(id: string, key: number | undefined) {
    this.#id = id;
    this.#key = key;
    this.#history = History.of(id);
    this.#dialog = openDialog('Speakers', () => this.#render());
    const subscriptions = [library, work].map((source) => source.subscribe(this.#dialog.update));
    void this.#dialog.closed.then(() => {
      for (const unsubscribe of subscriptions) unsubscribe();
    });
  }

  get #lines(): Lines {
    return library.lines.peek(this.#id) ?? NO_LINES;
  }

  get #names(): string[] {
    return library.entry(this.#id)?.speakerNames ?? [];
  }

  #nameOf(speaker: number): string {
    return this.#names[speaker - 1] || defaultName(speaker);
  }

  #render(): TemplateResult {
    const speakers = speakersIn(this.#lines.segments);
    const rows = repeat(speakers, String, (speaker) => this.#renderSpeaker(speaker, speakers));
    return html`
      ${speakers.length ? html`<div class="speakers" role="group" aria-label="Names">${rows}</div>` : html`<p class="muted">This transcript has no speakers yet.</p>`}
      ${this.#renderLine(speakers.length ? speakers : [1])}
      ${this.#renderFinding(speakers.length > 0)}
      <form method="dialog" class="row answers"><button class="primary">Done</button></form>`;
  }

  #renderSpeaker(speaker: number, speakers: number[]): TemplateResult {
    const own = this.#lines.segments.filter((segment) => segment.speaker === speaker);
    const sample = own.reduce((longest, segment) => (segment.text.length > longest.text.length ? segment : longest));
    const others = speakers.filter((other) => other !== speaker);
    const onMerge = (event: Event): void => {
      this.#history.apply('merging of speakers', merge(this.#lines, speaker, Number(textOf(event))));
      // This row is about to go.
      (event.target as Element).closest('dialog')?.querySelector<HTMLElement>('.primary')?.focus();
    };
    return html`<div class="row">
        <span class="dot" data-colour=${speaker % SPEAKER_COLOURS}></span>
        <input class="grow" dir="auto" aria-label="Name of ${defaultName(speaker)}" placeholder=${defaultName(speaker)} maxlength=${MAX_NAME_CHARACTERS}
          ?autofocus=${speaker === lineUnder(this.#lines, this.#key ?? -1)?.speaker} .value=${this.#names[speaker - 1] ?? ''} @change=${(event: Event) => this.#rename(speaker, tidy(textOf(event)))}>
        <select aria-label="Merge ${this.#nameOf(speaker)} into" ?hidden=${others.length === 0} @change=${onMerge}>
          <option value="" .selected=${live(true)} disabled>Merge into…</option>
          ${others.map((other) => html`<option value=${other}>${this.#nameOf(other)}</option>`)}
        </select>
      </div>
      <p class="small muted clip">Talks for ${timeSpent(own.reduce((sum, segment) => sum + lengthOf(segment), 0))} in all.<br>At ${clock(sample.start)}: <bdi>“${sample.text}”</bdi></p>`;
  }

  #rename(speaker: number, name: string): void {
    const names = this.#names;
    if (name === (names[speaker - 1] ?? '')) return;
    const nameAt = (_: unknown, at: number): string => (at === speaker - 1 ? name : (names[at] ?? ''));
    this.#history.apply('renaming', [], {
      speakerNames: Array.from({ length: Math.max(names.length, speaker) }, nameAt),
    });
  }

  #renderLine(speakers: number[]): TemplateResult | typeof nothing {
    const key = this.#key;
    const line = key !== undefined && lineUnder(this.#lines, key);
    if (!line) return nothing;
    // One who has a name but no line any more can be chosen too.
    const known = [...new Set([...speakers, ...this.#names.flatMap((name, at) => (name ? at + 1 : []))])];
    const unused = Math.max(this.#names.length, ...speakers) + 1;
    const choose = (event: Event): void =>
      this.#history.apply('change of speaker', reassign(this.#lines, key, Number(textOf(event))));
    const option = (speaker: number, name: string): TemplateResult =>
      html`<option value=${speaker} .selected=${live(speaker === (line.speaker ?? speakers[0]))}>${name}</option>`;
    return html`<div class="choice"><label for="line-speaker">Who says the line at ${clock(line.start)}?</label>
      <p class="small muted clip" dir="auto">${quote(line.text)}</p>
      <select id="line-speaker" @change=${choose}>
        ${known.map((speaker) => option(speaker, this.#nameOf(speaker)))}${option(unused, 'Someone else')}
      </select></div>`;
  }

  #renderFinding(again: boolean): TemplateResult {
    const hasSound = !!library.sounds.peek(library.entry(this.#id)?.soundId ?? '')?.pieces.size;
    const obstacle = hasSound
      ? work.isUnderWay(this.#id) && 'Wait until the work on this transcript is done.'
      : 'This needs the sound, which is not stored here.';
    const choose = (event: Event): void => {
      this.#search.count = Number(textOf(event)) || true;
    };
    const byHand = this.#lines.segments.filter(({ speakerByHand }) => speakerByHand).length;
    const keep = (event: Event): void => {
      this.#search.keepsChoices = isChecked(event);
    };
    const find = (): void => {
      const entry = library.entry(this.#id);
      if (entry) fileQueue.findSpeakers(entry, this.#search);
      this.#dialog.close();
    };
    return html`<div class="choice"><label for="speaker-count">Number of speakers</label>
      <div class="row">
        <select id="speaker-count" class="grow" @change=${choose}>${countOptions(true)}</select>
        <button type="button" ?disabled=${!!obstacle} @click=${find}>${again ? 'Find again' : 'Find speakers'}</button>
      </div>
      <label class="check small" ?hidden=${!byHand}><input type="checkbox" checked @change=${keep}>Keep the speaker that I chose for ${count(byHand, 'line')}</label>
      <p class="small muted">${obstacle || 'This listens to the voices, and leaves the words as they are.'}</p></div>`;
  }
}

/** With `key`, the dialog also offers to reassign that line. */
export function showSpeakers({ id }: Entry, key?: number): void {
  new SpeakersDialog(id, key);
}
