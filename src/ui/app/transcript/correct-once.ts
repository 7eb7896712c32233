// After a correction has become a phrase: listens again where the transcript sounds like it, and offers the changes.

import { html, type TemplateResult } from 'lit';
import type { Span } from '../../../audio/types.ts';
import { decoderUrls } from '../../../client/decoder-urls.ts';
import { asSottoError } from '../../../errors.ts';
import { quote } from '../../../phrases/parse/entry.ts';
import { MAX_PHRASE_CHARACTERS, type Phrase } from '../../../phrases/types.ts';
import { clock } from '../../../transcript/clock.ts';
import type { Retyped } from '../../components/transcript/edit-segment.ts';
import { NO_LINES } from '../../components/transcript/lines.ts';
import { isChecked } from '../../dom.ts';
import { count } from '../../wording.ts';
import { openDialog, renderAnswers } from '../dialog.ts';
import { library } from '../library/library.ts';
import type { Entry } from '../library/types.ts';
import { problemOf } from '../messages.ts';
import { withinAbilities } from '../models/abilities.ts';
import { engine } from '../models/engine.ts';
import { notices } from '../notices.ts';
import { inSoundWorker } from '../sound/in-worker.ts';
import { wholeSound } from '../sound/takes.ts';
import { History } from './history.ts';
import { corrected, isHeardAt, type Place, placesLike, spellingAt } from './sound-alikes.ts';

/** Listening again at one place takes about as long as transcribing a short clip. */
const MOST_PLACES = 60;
/** How much of a place's line is heard on either side of it, at most, and how much of the pause beyond, in seconds. */
const AROUND = { line: 4, pause: 0.3 };
/** The phrase has been said in this recording, so it is likelier than most. */
const BOOST = 2;
const CHARACTERS_SHOWN = 28;

const spanAround = ({ start, end, line }: Place): Span => ({
  start: Math.max(0, Math.max(line.start, start - AROUND.line) - AROUND.pause),
  end: Math.min(line.end, end + AROUND.line) + AROUND.pause,
});

/** The places at which the transcript's model hears the phrase, now that it listens for it. */
async function confirmed(entry: Entry, sound: Blob, places: Place[], phrases: Phrase[], signal: AbortSignal) {
  const { model } = await engine.choose(entry.choices?.model);
  const hold = model.hold();
  try {
    const spans = places.map(spanAround);
    const reading = { decoders: decoderUrls(), track: entry.choices?.track };
    const [transcriber, excerpts] = await Promise.all([
      model.load(signal),
      inSoundWorker((worker) => worker.cutExcerpts(sound, spans, reading), signal),
    ]);
    const heard: Place[] = [];
    for (const [at, place] of places.entries()) {
      if (excerpts[at].samples.length === 0) continue;
      const spoken = place.line.language ?? entry.language;
      const wanted = { language: spoken && spoken !== 'und' ? spoken : 'auto', translate: !!entry.choices?.translate };
      const { language, translate } = withinAbilities(wanted, '', transcriber).choices;
      const task = translate ? 'translate' : 'transcribe';
      const { segments } = await transcriber.transcribe(excerpts[at], { language, task, phrases, words: true, signal });
      const words = segments.flatMap((segment) => segment.words ?? []);
      if (isHeardAt(place, words, spans[at].start)) heard.push(place);
    }
    return heard;
  } finally {
    hold.release();
  }
}

function renderPlace(place: Place, chosen: Set<Place>, update: () => void): TemplateResult {
  const { line, from, to } = place;
  const [before, after] = [line.text.slice(0, from), line.text.slice(to)];
  const lead = before.length > CHARACTERS_SHOWN ? `…${before.slice(-CHARACTERS_SHOWN).replace(/^\S* /, '')}` : before;
  const rest = after.length > CHARACTERS_SHOWN ? `${after.slice(0, CHARACTERS_SHOWN).replace(/ \S*$/, '')}…` : after;
  const toggle = (event: Event): void => {
    chosen[isChecked(event) ? 'add' : 'delete'](place);
    update();
  };
  return html`<label class="check"><input type="checkbox" checked @change=${toggle}>
    <span><span class="small muted">${clock(place.start)}</span>
      <bdi>${lead}<del>${line.text.slice(from, to)}</del> <ins>${spellingAt(place)}</ins>${rest}</bdi></span></label>`;
}

/** Makes the changes that the user accepts, as one step to undo. */
async function review(id: string, places: Place[]): Promise<void> {
  const chosen = new Set(places);
  const dialog = openDialog(
    'Correct other places',
    () => html`<p id="consequence" class="muted">Sotto listened again, and heard your spelling here. Clear any that should stay as they are.</p>
      <div class="pick-list" role="group" aria-label="Places">${places.map((place) => renderPlace(place, chosen, () => dialog.update()))}</div>
      ${renderAnswers(`Change ${count(chosen.size, 'place')}`, { disabled: chosen.size === 0 })}`,
  );
  if ((await dialog.closed) !== 'yes' || !library.entry(id)) return;
  const { changes, made } = corrected(await library.lines.load(id), [...chosen]);
  if (made > 0) History.of(id).apply(`correction of ${count(made, 'place')}`, changes);
  const done = made > 0 ? `Changed ${count(made, 'place')}. Undo takes that back in one step.` : '';
  const left = made < chosen.size ? `${count(chosen.size - made, 'place')} had been edited meanwhile, and stayed.` : '';
  notices.show({ text: `${done} ${left}`.trim(), topic: 'edit' });
}

/** Nothing is changed until the user accepts. */
export async function listenAgain(id: string, corrections: readonly Retyped[]): Promise<void> {
  const [entry, all] = [library.entry(id), await placesLike(library.lines.peek(id) ?? NO_LINES, corrections)];
  if (!entry || all.length === 0) return;
  const names = new Intl.ListFormat('en').format(corrections.map(({ typed }) => quote(typed)));
  const [stopper, topic] = [new AbortController(), `listening for ${names}`];
  const places = all.slice(0, MOST_PLACES).sort((a, b) => a.start - b.start);
  const phrases = corrections.map(({ typed, replaced }) => {
    return { phrase: typed, boost: BOOST, soundsLike: replaced.length <= MAX_PHRASE_CHARACTERS ? [replaced] : [] };
  });
  try {
    const sound = await wholeSound(await library.settledSound(entry.soundId));
    if (!sound) {
      const text = `The transcript has ${count(all.length, 'other place')} like ${names}. Listening to them needs its sound, which is not stored here.`;
      return notices.show({ text, topic });
    }
    const stop = { label: 'Stop', run: () => stopper.abort() };
    notices.show({ text: `Listening again at ${count(places.length, 'place')}…`, topic, action: stop });
    const heard = await confirmed(entry, sound, places, phrases, stopper.signal);
    const limit = all.length > places.length ? ` Only the nearest ${places.length} of ${all.length} were checked.` : '';
    if (heard.length === 0) return notices.show({ text: `Sotto heard ${names} nowhere else.${limit}`, topic });
    const action = { label: 'Review', run: () => review(id, heard) };
    notices.show({
      text: `Sotto also heard ${names} at ${count(heard.length, 'other place')}.${limit}`,
      topic,
      action,
    });
  } catch (thrown) {
    if (stopper.signal.aborted) return;
    notices.show({ ...problemOf(asSottoError(thrown, 'audio-unreadable', 'Sotto could not listen again')), topic });
  }
}
