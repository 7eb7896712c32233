import type { LitElement, ReactiveController, TemplateResult } from 'lit';
import { defaultName } from '../../../transcript/speakers.ts';
import { type Correction, type Obstacle, renderEditor } from './line-editor.ts';
import { type Edit, join, retype, split } from './line-edits.ts';
import { type Lines, lineUnder, placeOf, withChanges } from './lines.ts';
import { heirsOf, rebase } from './rebase.ts';
import type { Writing } from './words.ts';

type Selection = [from: number, to: number];

/** What editing needs of the view. */
export interface EditingHost extends LitElement {
  lines: Lines;
  speakerNames: readonly string[] | undefined;
  focusLine(index: number): void;
}

/** The one line of a view that is being corrected. It fires the view's `typing`, `edit` and `speaker` events. */
export class Editing implements ReactiveController {
  correction: Correction | undefined;
  readonly #host: EditingHost;
  /** Where the caret goes after the next render. */
  #selection: Selection | undefined;
  #rendering = false;
  #obstacle: Obstacle | undefined;

  constructor(host: EditingHost) {
    this.#host = host;
    host.addController(this);
  }

  /** The view's lines, and the one being corrected even if another tab has removed it. */
  get lines(): Lines {
    const [{ lines }, { correction }] = [this.#host, this];
    if (!correction || lineUnder(lines, correction.key)) return lines;
    return withChanges(lines, [[correction.key, correction.base]]);
  }

  get index(): number {
    return this.correction ? placeOf(this.#host.lines.keys, this.correction.key) : -1;
  }

  open(correction: Correction, selection: Selection = [correction.text.length, correction.text.length]): void {
    this.save(false);
    this.correction = correction;
    this.#selection = selection;
    this.#host.requestUpdate();
  }

  save(refocus: boolean): void {
    const { correction, index, lines } = this;
    // The browser reports a lost focus when a render moves the field, too.
    if (!correction || this.#rendering) return;
    const heirs = this.#heirs(correction);
    if (correction.text === correction.base.text) this.#close(undefined);
    else
      this.#close(heirs.length ? rebase(this.#host.lines, heirs, correction) : retype(lines, index, correction.text));
    if (refocus) this.#host.focusLine(index);
  }

  cancel(): void {
    if (this.correction) this.#close(undefined);
  }

  hostUpdate(): void {
    const field = this.#field;
    if (field?.matches(':focus')) this.#selection ??= [field.selectionStart, field.selectionEnd];
    this.#rendering = true;
  }

  hostUpdated(): void {
    const [field, selection] = [this.#field, this.#selection];
    this.#rendering = false;
    this.#selection = undefined;
    if (!field || !selection) return;
    field.focus();
    // Setting the same selection again would end a composition.
    if (field.selectionStart !== selection[0] || field.selectionEnd !== selection[1])
      field.setSelectionRange(...selection);
  }

  render(correction: Correction, writing: Writing): TemplateResult {
    const { index } = this;
    const lines = {
      split: () => this.#split(correction),
      join: (side: -1 | 1) => this.#join(correction, side),
      reassign: () => {
        this.save(true);
        this.#fire('speaker', correction.key);
      },
      first: index === 0,
      last: index === this.lines.keys.length - 1,
    };
    const heirs = this.#heirs(correction);
    const stored = heirs.length
      ? heirs.map((heir) => this.#host.lines.segments[heir].text).join(' / ')
      : (lineUnder(this.#host.lines, correction.key)?.text ?? '');
    return renderEditor(correction, stored, writing, this.#obstacle, {
      type: (text) => {
        correction.text = text;
        this.#fire('typing', correction);
        if (this.#obstacle) this.#explain(undefined);
      },
      save: (refocus) => this.save(refocus),
      cancel: () => {
        this.cancel();
        this.#host.focusLine(index);
      },
      lines: heirs.length ? undefined : lines,
    });
  }

  get #field(): HTMLTextAreaElement | null {
    return this.#host.renderRoot.querySelector('textarea');
  }

  #heirs(correction: Correction): number[] {
    return heirsOf(this.#host.lines, correction);
  }

  #split({ text }: Correction): void {
    const edit = split(this.lines, this.index, text, this.#field?.selectionStart ?? 0);
    if (edit) this.#goOnIn(edit, 1, 0);
    else this.#explain({ text: 'To split this line, first put the cursor between two of its words.' });
  }

  #join(correction: Correction, side: -1 | 1, speaker?: number): void {
    const [{ lines, index }, { text }] = [this, correction];
    const neighbour = lines.segments[index + side];
    if (!neighbour) return;
    const edit = join(lines, index, text, side, speaker);
    if (edit) {
      this.#goOnIn(edit, 0, side < 0 ? neighbour.text.length : text.trim().length);
      return;
    }
    const ways = [lines.segments[index], neighbour].map(({ speaker = 1 }) => ({
      label: `Join as ${this.#host.speakerNames?.[speaker - 1] || defaultName(speaker)}`,
      run: () => this.#join(correction, side, speaker),
    }));
    this.#explain({ text: 'Two people say these lines. Joining gives all the words to one of them.', ways });
  }

  #explain(obstacle: Obstacle | undefined): void {
    this.#obstacle = obstacle;
    this.#host.requestUpdate();
    void this.#host.updateComplete.then(() =>
      this.#field?.parentElement?.querySelector('[role=alert]')?.scrollIntoView({ block: 'nearest' }),
    );
  }

  /** Makes an edit, and opens the line of one of its changes. */
  #goOnIn(edit: Edit, change: number, caret: number): void {
    const [key, base] = edit.changes[change];
    this.#close(edit);
    if (base) this.open({ key, base, text: base.text }, [caret, caret]);
  }

  #close(edit: Edit | undefined): void {
    this.correction = this.#obstacle = undefined;
    if (edit) this.#fire('edit', edit);
    this.#fire('typing', undefined);
    this.#host.requestUpdate();
  }

  #fire(type: string, detail: unknown): void {
    this.#host.dispatchEvent(new CustomEvent(type, { detail }));
  }
}
