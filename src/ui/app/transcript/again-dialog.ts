import { html, nothing, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import type { SoundTrack } from '../../../audio/types.ts';
import { languageName } from '../../../languages/names.ts';
import { speakersIn } from '../../../transcript/speakers.ts';
import { PhraseLists } from '../../components/phrases/lists.ts';
import { isChecked, textOf } from '../../dom.ts';
import { count } from '../../wording.ts';
import { openDialog, renderAnswers } from '../dialog.ts';
import { fileQueue } from '../jobs/file-queue.ts';
import { library } from '../library/library.ts';
import type { Entry, JobChoices, Sound } from '../library/types.ts';
import { withinAbilities } from '../models/abilities.ts';
import { engine } from '../models/engine.ts';
import { languageOptions } from '../models/language-picker.ts';
import { type ListedPack, modelName } from '../models/packs.ts';
import { settings } from '../settings.ts';
import { fileOf } from '../sound/takes.ts';
import { speakerChoice, speakerOptions } from '../speakers/count-picker.ts';

type Changer = (change: Partial<JobChoices>) => void;

const hasOtherTracks = ({ warnings, choices }: Entry): boolean =>
  choices?.track !== undefined || warnings.some(({ code }) => code === 'audio-other-tracks');

/** A file's tracks. Reading them takes a transcriber, which is not fetched just for a file that is known to have one. */
async function tracksOf(entry: Entry, sound: Sound): Promise<SoundTrack[]> {
  const [file, { model }] = [fileOf(sound), await engine.choose()];
  if (!file || !(model.transcriber || hasOtherTracks(entry))) return [];
  return (await model.load()).listTracks(file);
}

function trackName({ number, name, language, codec, channels, readable }: SoundTrack): string {
  const facts = [
    name,
    language && languageName(language),
    codec,
    count(channels, 'channel'),
    !readable && 'unreadable',
  ];
  return `${number}: ${facts.filter(Boolean).join(', ')}`;
}

function renderSelect(label: string, options: unknown, choose: (value: string) => void): TemplateResult {
  const id = `again-${label.replace(' ', '-')}`;
  return html`<div class="choice"><label for=${id}>${label}</label>
    <select id=${id} @change=${(event: Event) => choose(textOf(event))}>${options}</select></div>`;
}

function renderTracks(tracks: SoundTrack[], chosen: JobChoices['track'], change: Changer): TemplateResult {
  const option = (value: string, name: string, disabled = false): TemplateResult =>
    html`<option value=${value} ?disabled=${disabled} .selected=${value === String(chosen ?? '')}>${name}</option>`;
  const options = [
    option('', 'Choose for me'),
    ...tracks.map((track) => option(String(track.number), trackName(track), !track.readable)),
    option('all', 'All, mixed'),
  ];
  return renderSelect('Sound track', options, (value) =>
    change({ track: value === 'all' ? value : Number(value) || undefined }),
  );
}

function renderLists(ids: string[], change: Changer): TemplateResult | typeof nothing {
  const lists = PhraseLists.shared.lists.filter(({ phrases }) => phrases.length);
  if (!lists.length) return nothing;
  const toggle = (id: string, on: boolean): void =>
    change({ lists: on ? [...ids, id] : ids.filter((other) => other !== id) });
  return html`<fieldset><legend>Phrase lists</legend>${lists.map(
    ({ info, phrases }) =>
      html`<label class="check"><input type="checkbox" .checked=${ids.includes(info.id)} @change=${(event: Event) => toggle(info.id, isChecked(event))}>
        <span>${info.name} <span class="small muted">${count(phrases.length, 'phrase')}</span></span></label>`,
  )}</fieldset>`;
}

function renderModel(pack: ListedPack, { language, translate }: JobChoices, change: Changer): TemplateResult {
  const abilities = engine.abilities(pack);
  const models = engine.packs.map(
    (other) => html`<option value=${other.folder} .selected=${other === pack}>${modelName(other)}</option>`,
  );
  return html`
    ${renderSelect('Model', models, (model) => change({ model }))}
    ${renderSelect('Language', languageOptions(abilities, language), (code) => change({ language: code }))}
    <label class="check"><input type="checkbox" .checked=${live(translate && abilities.translates)} ?disabled=${!abilities.translates}
      @change=${(event: Event) => change({ translate: isChecked(event) })}>Translate speech into English</label>
  `;
}

/** Asks how to transcribe a sound again, and starts a new version of its transcript. */
export async function transcribeAgain(entry: Entry, sound: Sound): Promise<void> {
  await Promise.all([engine.choose(), PhraseLists.shared.ready]);
  const lists = PhraseLists.shared.lists.filter(({ info }) => info.enabled).map(({ info }) => info.id);
  const hasSpeakers = speakersIn(library.lines.peek(entry.id)?.segments ?? []).length > 0;
  const speakers =
    entry.choices?.speakers || hasSpeakers || (entry.choices?.speakers ?? (settings.values.speakers && !!entry.file));
  let choices: JobChoices = { ...settings.jobChoices, ...entry.choices, speakers, model: engine.pack.folder, lists };
  let tracks: SoundTrack[] = [];
  const pack = (): ListedPack => engine.packs.find(({ folder }) => folder === choices.model) ?? engine.pack;
  const change: Changer = (fields) => {
    choices = { ...choices, ...fields };
    dialog.update();
  };
  const dialog = openDialog(
    'Transcribe again',
    () => html`<p id="consequence" class="muted">This makes a new version, with the same title and speakers’ names. The present one stays, with your corrections, until you delete it.</p>
      ${renderModel(pack(), choices, change)}
      ${renderSelect('Speakers', speakerOptions(choices.speakers ?? false), (value) => change({ speakers: speakerChoice(value) }))}
      ${tracks.length > 1 ? renderTracks(tracks, choices.track, change) : nothing}
      ${renderLists(choices.lists ?? [], change)}${renderAnswers('Transcribe')}`,
  );
  // If the file or the model cannot be read, the job will say why.
  tracksOf(entry, sound).then(
    (found) => {
      tracks = found;
      dialog.update();
    },
    () => undefined,
  );
  if ((await dialog.closed) !== 'yes') return;
  fileQueue.again(entry, withinAbilities(choices, modelName(pack()), engine.abilities(pack())).choices);
}
