import { html, nothing, type TemplateResult } from 'lit';
import { property, state } from 'lit/decorators.js';
import { guard } from 'lit/directives/guard.js';
import { live } from 'lit/directives/live.js';
import { clock } from '../../../transcript/clock.ts';
import { type Cue, type CueLimits, cuesOf } from '../../../transcript/cues.ts';
import { indexAt } from '../../../transcript/index-at.ts';
import { icon, iconButton } from '../../components/icons.ts';
import { type Lines, NO_LINES } from '../../components/transcript/lines.ts';
import { writingOf } from '../../components/transcript/words.ts';
import { define, textOf } from '../../dom.ts';
import { observe } from '../../observable.ts';
import { notices } from '../notices.ts';
import { settings } from '../settings.ts';
import type { Playback } from '../sound/playback.ts';
import { shownLabels } from '../transfer/document.ts';
import { View } from '../view.ts';
import { nudge, rememberedCueTexts } from './cue-edits.ts';
import type { History } from './history.ts';

const NUDGE_MS = 100;
const AT_LIMIT = 'That edge goes no further: a cue and its neighbours each last from 5/6 of a second to 7 seconds.';
const EDGES = { start: 'Start', end: 'End' };

const stamp = (ms: number): string => `${clock(ms / 1000)}.${String(ms % 1000).padStart(3, '0')}`;

function renderLimit(label: string, name: keyof CueLimits, least: number, most: number): TemplateResult {
  const onChange = (event: Event): void => {
    const wanted = Math.round(Number(textOf(event))) || settings.values[name];
    const value = Math.max(least, Math.min(most, wanted));
    (event.target as HTMLInputElement).value = String(value);
    settings.set({ [name]: value });
  };
  const field = (): TemplateResult =>
    html`<input type="number" min=${least} max=${most} .value=${live(String(settings.values[name]))} @change=${onChange}>`;
  return html`<label class="row"><span class="grow">${label}</span>${guard([settings.values[name]], field)}</label>`;
}

/** The picture with the current cue on it, that cue's times, and the limits of a cue. */
export class Subtitles extends View {
  @property({ attribute: false }) lines: Lines = NO_LINES;
  @property({ attribute: false }) speakerNames: readonly string[] | undefined;
  @property({ attribute: false }) playback!: Playback;
  @property({ attribute: false }) history!: History;
  /** On a narrow screen, whether the tools are shown. */
  @state() private adjusting = false;

  #layout = { inputs: [] as unknown[], cues: [] as Cue[] };

  constructor() {
    super();
    observe(this, () => [this.playback, settings]);
  }

  /** The cues of the subtitle files. */
  get #cues(): Cue[] {
    const { segments } = this.lines;
    const inputs = [segments, this.speakerNames, settings.values];
    if (inputs.some((input, at) => input !== this.#layout.inputs[at])) {
      const labels = shownLabels(segments, this.speakerNames);
      this.#layout = { inputs, cues: cuesOf(segments, settings.cueLimits, labels, rememberedCueTexts) };
    }
    return this.#layout.cues;
  }

  protected override render(): TemplateResult {
    const { playback } = this;
    const [cues, now] = [this.#cues, 1000 * playback.time];
    const index = Math.max(0, indexAt(cues, now));
    const cue: Cue | undefined = cues[index];
    const onScreen = cues.filter(({ start, end }) => start <= now && now < end);
    const adjust = (): void => {
      this.adjusting = !this.adjusting;
    };
    const goTo = (other: Cue | undefined) => (): void => other && playback.seek(other.start / 1000);
    // Before the first cue, Next leads to it.
    const next = cue && now < cue.start ? cue : cues[index + 1];
    return html`
      <div class="stage ${playback.hasPicture ? '' : 'no-picture'}" .style=${`--columns:${settings.values.maxLineLength}`} @click=${() => playback.toggle()}>
        ${playback.media}
        <p class="cue">${onScreen.map((own) => this.#renderCue(own))}</p>
      </div>
      <button type="button" class="small adjust" aria-expanded=${this.adjusting} @click=${adjust}>Adjust</button>
      <div class="cue-tools small">
        <div class="row"><strong class="grow">Cue</strong>
          ${iconButton('left', 'Previous cue', goTo(cues[index - 1]))}${iconButton('right', 'Next cue', goTo(next))}</div>
        ${cue ? [this.#renderEdge(index, 'start', cue.start), this.#renderEdge(index, 'end', cue.end)] : nothing}
        ${renderLimit('Line length', 'maxLineLength', 10, 200)}${renderLimit('Lines', 'maxLines', 1, 4)}
      </div>
    `;
  }

  #renderCue({ segment, namedLines }: Cue): TemplateResult[] {
    const { dir, lang = nothing } = writingOf(this.lines.segments[segment], false);
    return namedLines.map((line) => html`<span dir=${dir} lang=${lang}>${line}</span>`);
  }

  #renderEdge(index: number, edge: keyof typeof EDGES, ms: number): TemplateResult {
    const control = (direction: -1 | 1): TemplateResult => {
      const label = `${EDGES[edge]} ${direction < 0 ? 'earlier' : 'later'}`;
      return html`<button type="button" class="quiet square" aria-label=${label} title="${label}, by ${NUDGE_MS / 1000} s"
        @click=${() => this.#nudge(index, edge, direction * NUDGE_MS)}>${icon(direction < 0 ? 'minus' : 'plus')}</button>`;
    };
    return html`<div class="row edge"><span class="grow">${EDGES[edge]}</span>${control(-1)}<span class="stamp ${edge}">${stamp(ms)}</span>${control(1)}</div>`;
  }

  #nudge(index: number, edge: keyof typeof EDGES, ms: number): void {
    const nudged = nudge(this.lines, this.#cues, index, edge, ms);
    if (!nudged) return void notices.show({ text: AT_LIMIT, topic: 'edit' });
    this.history.apply('change of time', nudged.changes);
    // To the frame at the edge that moved, within the same cue.
    this.playback.seek((edge === 'start' ? nudged.cue.start : nudged.cue.end - 20) / 1000);
  }
}

define('app-subtitles', Subtitles);
