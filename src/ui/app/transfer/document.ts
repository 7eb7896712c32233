import { html, render, type TemplateResult } from 'lit';
import { writtenTag } from '../../../languages/written-tag.ts';
import { clock } from '../../../transcript/clock.ts';
import { type Paragraph, paragraphsOf } from '../../../transcript/paragraphs.ts';
import { speakerLabels } from '../../../transcript/speakers.ts';
import type { Segment } from '../../../transcript/types.ts';
import { textLanguage } from '../library/entries.ts';
import { library } from '../library/library.ts';
import type { Entry } from '../library/types.ts';
import { route } from '../route.ts';
import { settings } from '../settings.ts';

/** A transcript as paragraphs under a title. */
export interface TextDocument {
  title: string;
  language: string | undefined;
  paragraphs: ({ time?: string; speaker?: string } & Pick<Paragraph, 'direction' | 'text' | 'parts'>)[];
}

/** What each speaker is called in exports, which is nothing if the user has switched names off. */
export const shownLabels: typeof speakerLabels = (segments, names) =>
  speakerLabels(settings.values.speakerLabels ? segments : [], names);

export function documentOf(entry: Entry, segments: readonly Segment[]): TextDocument {
  const { times } = settings.values;
  const labels = shownLabels(segments, entry.speakerNames);
  const language = textLanguage(entry);
  const written = segments.map((own) => ({
    ...own,
    language: (!entry.choices?.translate && own.language) || language,
  }));
  const paragraphs = paragraphsOf(written).map(({ start, speaker, ...content }) => ({
    time: times ? clock(start) : undefined,
    speaker: labels.get(speaker),
    ...content,
  }));
  return { title: entry.title, language, paragraphs };
}

const inLanguage = ({ text, language = '' }: Paragraph['parts'][number]): TemplateResult =>
  html`<span lang=${writtenTag(text, language)}>${text}</span>`;

/** Has the browser print the open transcript as a document, in place of the app. */
export function printAsDocument(): void {
  const remove = (): void => document.querySelector('#printed')?.remove();
  addEventListener('afterprint', remove);
  addEventListener('beforeprint', () => {
    remove();
    const [entry, lines] = [library.entry(route.id), library.lines.peek(route.id)];
    if (!entry || !lines) return;
    const { title, language = '', paragraphs } = documentOf(entry, lines.segments);
    const article = Object.assign(document.createElement('article'), { id: 'printed', lang: language });
    const blocks = paragraphs.map(
      ({ time, speaker, direction, parts }) =>
        html`<p dir=${direction}>${time && html`<b>${time}</b> `}${speaker && html`<strong><bdi>${speaker}</bdi>:</strong> `}${parts.map(inLanguage)}</p>`,
    );
    render(html`<h1 dir="auto">${title}</h1>${blocks}`, document.body.appendChild(article));
  });
}
