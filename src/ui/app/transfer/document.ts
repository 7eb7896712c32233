import { html, render } from 'lit';
import { clock } from '../../../transcript/clock.ts';
import { paragraphsOf } from '../../../transcript/paragraphs.ts';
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
  paragraphs: { time: string | undefined; speaker: string | undefined; text: string }[];
}

/** What each speaker is called in exports, which is nothing if the user has switched names off. */
export const shownLabels: typeof speakerLabels = (segments, names) =>
  speakerLabels(settings.values.speakerLabels ? segments : [], names);

export function documentOf(entry: Entry, segments: readonly Segment[]): TextDocument {
  const { times } = settings.values;
  const labels = shownLabels(segments, entry.speakerNames);
  const paragraphs = paragraphsOf(segments).map(({ start, speaker, text }) => ({
    time: times ? clock(start) : undefined,
    speaker: labels.get(speaker),
    text,
  }));
  return { title: entry.title, language: textLanguage(entry), paragraphs };
}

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
      ({ time, speaker, text }) =>
        html`<p dir="auto">${time && html`<b>${time}</b> `}${speaker && html`<strong>${speaker}:</strong> `}${text}</p>`,
    );
    render(html`<h1 dir="auto">${title}</h1>${blocks}`, document.body.appendChild(article));
  });
}
