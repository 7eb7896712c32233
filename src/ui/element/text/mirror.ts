import { html, nothing, type ReactiveController, type ReactiveControllerHost, type TemplateResult } from 'lit';
import { guard } from 'lit/directives/guard.js';
import { placedWords } from '../../../transcript/segment-words.ts';
import { speakerLabels } from '../../../transcript/speakers.ts';
import type { Word } from '../../../transcript/types.ts';
import { SPEAKER_COLOURS } from '../../components/theme.ts';
import { isUnsure } from '../../components/transcript/words.ts';
import type { Say } from '../../labels/say.ts';
import type { Line } from './lines.ts';

/** Within this many pixels of its end, the text follows what is added. */
const FOLLOW_PX = 60;

const partOf = (word: Word): string =>
  word.phrase ? 'word matched-word' : isUnsure(word) ? 'word unsure-word' : 'word';

function renderWords(line: Line, from: number): (TemplateResult | string)[] {
  const pieces: (TemplateResult | string)[] = [];
  let at = from;
  for (const [word, start] of placedWords(line)) {
    pieces.push(line.text.slice(at, start), html`<span part=${partOf(word)}>${word.text}</span>`);
    at = start + word.text.length;
  }
  return [...pieces, line.text.slice(at)];
}

/**
 * A textarea cannot style parts of its text. So a copy lies behind it, laid out alike, with an element for each segment,
 * word and speaker. Hours of text stay cheap: a line that is far from sight has no elements for its words.
 */
export class Mirror implements ReactiveController {
  readonly #host: ReactiveControllerHost & Element;
  readonly #isGrowing: () => boolean;
  readonly #far = new Set<number>();
  #observer: IntersectionObserver | undefined;
  #observed: Element[] = [];
  #wasAtEnd = false;

  constructor(host: ReactiveControllerHost & Element, isGrowing: () => boolean) {
    this.#host = host;
    this.#isGrowing = isGrowing;
    host.addController(this);
  }

  render(lines: readonly Line[], say: Say): TemplateResult {
    const named = speakerLabels(lines);
    const renderLine = (line: Line, index: number): unknown => {
      const { speaker = 0, text } = line;
      const name =
        named.has(speaker) && speaker !== lines[index - 1]?.speaker ? say('speaker', { number: speaker }) : '';
      const isFar = this.#far.has(index);
      return guard([line, name, isFar], () => {
        const from = text.length - text.trimStart().length;
        const content = isFar ? text.slice(from) : renderWords(line, from);
        const segment = html`<span part="segment" data-index=${index}>${content}</span>`;
        const label = html`<bdi part="speaker" data-colour=${speaker % SPEAKER_COLOURS}>${name}</bdi>`;
        return html`${text.slice(0, from)}${name ? html`<span class="turn">${segment}${label}</span>` : segment}`;
      });
    };
    return html`<span class="lines" data-speakers=${named.size || nothing} inert>${lines.map(renderLine)}</span>`;
  }

  hostUpdate(): void {
    const box = this.#box;
    this.#wasAtEnd = !!box && this.#isGrowing() && box.scrollHeight - box.scrollTop - box.clientHeight < FOLLOW_PX;
  }

  hostUpdated(): void {
    const box = this.#box;
    if (!box || !this.#host.isConnected) return;
    if (this.#wasAtEnd) box.scrollTop = box.scrollHeight;
    this.#observer ??= new IntersectionObserver(this.#onIntersection, { root: box, rootMargin: '600px' });
    const segments = [...box.querySelectorAll('[part=segment]')];
    for (const old of this.#observed) if (!old.isConnected) this.#observer.unobserve(old);
    for (const [index, segment] of segments.entries())
      if (segment !== this.#observed[index]) this.#observer.observe(segment);
    this.#observed = segments;
  }

  hostDisconnected(): void {
    this.#observer?.disconnect();
    this.#observed = [];
  }

  get #box(): Element | null | undefined {
    return this.#host.shadowRoot?.querySelector('[part=transcript]');
  }

  readonly #onIntersection = (entries: IntersectionObserverEntry[]): void => {
    for (const { target, isIntersecting } of entries) {
      if (target.isConnected)
        this.#far[isIntersecting ? 'delete' : 'add'](Number((target as HTMLElement).dataset.index));
    }
    this.#host.requestUpdate();
  };
}
