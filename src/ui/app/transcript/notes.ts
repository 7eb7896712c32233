import { html, nothing, type TemplateResult } from 'lit';
import type { Warning } from '../../../errors.ts';
import { clock } from '../../../transcript/clock.ts';
import { iconButton } from '../../components/icons.ts';
import { size } from '../../wording.ts';
import { fileQueue } from '../jobs/file-queue.ts';
import { jobText, progressBar } from '../jobs/job-status.ts';
import { work } from '../jobs/work-locks.ts';
import { library, MAX_KEPT_AUDIO_BYTES } from '../library/library.ts';
import type { Entry, Sound } from '../library/types.ts';
import { warningText } from '../messages.ts';
import { renderOffer } from '../models/choose-pack.ts';
import { engine } from '../models/engine.ts';
import '../models/hub-download.ts';
import { route } from '../route.ts';
import { chooseSound } from '../sound/choose-sound.ts';
import { fileOf } from '../sound/takes.ts';
import { deleteTranscript } from './actions.ts';
import { transcribeAgain } from './again-dialog.ts';

const action = (label: string, run: () => unknown): TemplateResult =>
  html`<button type="button" class="link" @click=${run}>${label}</button>`;

const note = (kind: 'caution' | 'plain', text: string, ...actions: unknown[]): TemplateResult =>
  html`<div class="row page-note ${kind}"><p class="grow">${text}</p>${actions}</div>`;

function renderUnfinished(entry: Entry, sound: Sound): TemplateResult | typeof nothing {
  const { id, resumeAt, file } = entry;
  if (resumeAt === null) return nothing;
  if (work.isElsewhere(id)) return note('plain', 'Another tab is working on this transcript.');
  if (work.isUnderWay(id)) return nothing;
  const state = `This transcript is unfinished${resumeAt > 0 ? `: its text ends at ${clock(resumeAt)}` : ''}.`;
  const leave = action('Mark as finished', () => library.update(id, { resumeAt: null }));
  if (sound.pieces.size)
    return note(
      'caution',
      state,
      action('Continue', () => fileQueue.continue(entry)),
      leave,
    );
  if (!file) return note('caution', `${state} Its sound was not kept.`, leave);
  const choose = async (): Promise<unknown> => (await chooseSound(entry)) && fileQueue.continue(entry);
  return note(
    'caution',
    `${state} Its sound was not kept, so choose ${file.name} again.`,
    action('Continue', choose),
    leave,
  );
}

function renderVersions(entry: Entry): TemplateResult[] {
  const earlier = library.entry(entry.earlier);
  const later = library.entries.find((other) => other.earlier === entry.id);
  const link = (label: string, { id }: Entry): TemplateResult =>
    html`<a class="link" href=${route.link(id)}>${label}</a>`;
  const notes: TemplateResult[] = [];
  if (earlier) {
    const remove = action('Delete the earlier one', () => deleteTranscript(earlier));
    notes.push(note('plain', 'The earlier version is kept.', link('Open it', earlier), remove));
  }
  if (later) notes.push(note('plain', 'This is an earlier version.', link('Open the newer one', later)));
  return notes;
}

function renderWarning(entry: Entry, warning: Warning, sound: Sound | undefined): TemplateResult {
  const { id, warnings, choices } = entry;
  const { code, message } = warning;
  // With channels, the cause is the recording, and the library's own message says so.
  const hasOneChannel = code === 'speakers-unavailable' && choices?.speakers === 'channels';
  const text = hasOneChannel ? message : warningText(warning);
  const remedies: Partial<Record<Warning['code'], unknown>> =
    sound?.pieces.size && !work.isUnderWay(id)
      ? {
          'audio-other-tracks': action('Choose a track', () => transcribeAgain(entry, sound)),
          'adapters-unavailable': action('Transcribe again', () => transcribeAgain(entry, sound)),
          'language-beyond-model': action('Transcribe again', () => transcribeAgain(entry, sound)),
          'speakers-unavailable': action('Tell them apart', () =>
            fileQueue.findSpeakers(entry, { count: true, keepsChoices: true }),
          ),
        }
      : {};
  const spoken = { language: entry.language, translate: choices?.translate ?? false };
  const better = code === 'language-beyond-model' && engine.betterPackFor(spoken);
  const dismiss = (): void =>
    library.update(id, { warnings: warnings.filter((other) => other !== warning && warningText(other) !== text) });
  return note(
    'caution',
    text,
    better ? renderOffer(better) : remedies[code],
    iconButton('close', 'Dismiss this note', dismiss),
  );
}

/** What there is to say above a transcript's text: its job, its warnings, and what is left to do. */
export function renderNotes(entry: Entry, sound: Sound | undefined): TemplateResult {
  const job = fileQueue.job(entry.id);
  const warnings = new Map(entry.warnings.map((warning) => [warningText(warning), warning]));
  const tooLarge = ((sound && fileOf(sound)?.size) ?? 0) > MAX_KEPT_AUDIO_BYTES;
  return html`
    ${
      job
        ? html`<div class="job-line">${progressBar('Transcription', job.progress)}<span class="small muted">${jobText(job)}</span>
            <button type="button" class="link small" @click=${() => fileQueue.cancel(job)}>Cancel</button></div>`
        : html`<app-hub-download></app-hub-download>`
    }
    <div role="status" class="page-notes small">
      ${sound ? renderUnfinished(entry, sound) : nothing}
      ${entry.notes?.map((text) => note('caution', text))}
      ${[...warnings.values()].map((warning) => renderWarning(entry, warning, sound))}
      ${tooLarge ? note('plain', `A file over ${size(MAX_KEPT_AUDIO_BYTES)} is not stored. Keep it, to play it here again.`) : nothing}
      ${renderVersions(entry)}
    </div>
  `;
}
