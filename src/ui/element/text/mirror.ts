import { html, nothing, type ReactiveController, type ReactiveControllerHost, type TemplateResult } from 'lit';
import { guard } from 'lit/directives/guard.js';
import { repeat } from 'lit/directives/repeat.js';
import { placedWords } from '../../../transcript/segment-words.ts';
import { speakersIn } from '../../../transcript/speakers.ts';
import type { Word } from '../../../transcript/types.ts';
import { SPEAKER_COLOURS } from '../../components/theme.ts';
import { isUnsure } from '../../components/transcript/words.ts';
import type { Say } from '../../labels/say.ts';
import { type Line, textOfLines } from './lines.ts';

/** Within this many pixels of its end, the text follows what is added. */
const FOLLOW_PX = 60;
/** Which text is in sight is estimated from the scroll position, so this many characters around it count too. */
const SPARE_CHARACTERS = 4000;
const STARTS_RIGHT_TO_LEFT = /^\P{L}*[\p{sc=Arabic}\p{sc=Hebrew}\p{sc=Syriac}\p{sc=Thaana}]/u;

const partOf = (word: Word): string =>
  word.phrase ? 'word matched-word' : isUnsure(word) ? 'word unsure-word' : 'word';

function renderLine(line: Line, speakerName: string): TemplateResult {
  const { text, speaker = 0 } = line;
  const from = text.length - text.trimStart().length;
  const pieces: (TemplateResult | string)[] = [];
  let at = from;
  for (const [word, start] of placedWords(line)) {
    if (start > at) pieces.push(text.slice(at, start));
    pieces.push(html`<span part=${partOf(word)}>${word.text}</span>`);
    at = start + word.text.length;
  }
  pieces.push(text.slice(at));
  if (speakerName) {
    const name = html`<bdi part="speaker" data-colour=${speaker % SPEAKER_COLOURS}>${speakerName}</bdi>`;
    pieces[0] = html`<span class="turn ${STARTS_RIGHT_TO_LEFT.test(text) ? 'rtl' : 'ltr'}">${pieces[0]}${name}</span>`;
  }
  return html`${text.slice(0, from)}<span part="segment">${pieces}</span>`;
}

/**
 * A textarea cannot style parts of its text. So a copy lies behind it, laid out alike, with an element for each segment,
 * word and speaker. Hours of text stay cheap: what is far from sight is plain text.
 */
export class Mirror implements ReactiveController {
  readonly #host: ReactiveControllerHost & Element;
  readonly #isGrowing: () => boolean;
  /** The stretch of the text that is in sight, as shares of its height. */
  #inSight = { from: 0, to: 0 };
  #follows = false;
  #frame: number | undefined;
  /** The height of the text in the last frame. */
  #height = 0;

  constructor(host: ReactiveControllerHost & Element, isGrowing: () => boolean) {
    this.#host = host;
    this.#isGrowing = isGrowing;
    host.addController(this);
  }

  render(lines: readonly Line[], say: Say): TemplateResult {
    const hasSpeakers = speakersIn(lines).length > 1;
    let length = 0;
    const ends = lines.map(({ text }) => {
      length += text.length;
      return length;
    });
    const first = ends.findIndex((end) => end >= this.#inSight.from * length - SPARE_CHARACTERS);
    const last = ends.findLastIndex((end) => end <= this.#inSight.to * length + SPARE_CHARACTERS) + 1;
    const near = repeat(
      lines.slice(first, last + 1),
      (_, offset) => first + offset,
      (line, offset) => {
        const { speaker } = line;
        const opensTurn = hasSpeakers && speaker && speaker !== lines[first + offset - 1]?.speaker;
        const name = opensTurn ? say('speaker', { number: speaker }) : '';
        return guard([line, name], () => renderLine(line, name));
      },
    );
    const [before, after] = [lines.slice(0, first), lines.slice(last + 1)].map(textOfLines);
    return html`<span class="lines" data-speakers=${hasSpeakers || nothing} inert>${before}${near}${after}</span>`;
  }

  /** Call it when the text scrolls. */
  readonly measure = (): void => {
    const { scrollTop = 0, scrollHeight = 0, clientHeight = 0 } = this.#box ?? {};
    const [from, to] = [scrollTop, scrollTop + clientHeight].map((place) => place / Math.max(1, scrollHeight));
    if (from === this.#inSight.from && to === this.#inSight.to) return;
    this.#inSight = { from, to };
    this.#host.requestUpdate();
  };

  hostUpdated(): void {
    this.#follows ||= this.#isGrowing();
    // Once a frame, and not at all in a hidden tab: laying out a long text is slow.
    this.#frame ??= requestAnimationFrame(() => {
      const box = this.#box;
      if (box && this.#follows && this.#isAtEnd(box)) box.scrollTop = box.scrollHeight;
      [this.#frame, this.#follows, this.#height] = [undefined, false, box?.scrollHeight ?? 0];
      this.measure();
    });
  }

  #isAtEnd({ scrollTop, clientHeight }: Element): boolean {
    return this.#height - scrollTop - clientHeight < FOLLOW_PX;
  }

  get #box(): Element | null | undefined {
    return this.#host.shadowRoot?.querySelector('[part=transcript]');
  }
}
