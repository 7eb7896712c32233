import { html, nothing, type TemplateResult } from 'lit';
import { guard } from 'lit/directives/guard.js';
import { icon } from '../../components/icons.ts';
import '../../components/recorder/recorder.ts';
import type { ShareChoice } from '../../components/recorder/recorder.ts';
import { textOf } from '../../dom.ts';
import { recording } from '../jobs/recording.ts';
import { canShare } from '../jobs/shared-sound.ts';
import { engine } from '../models/engine.ts';
import { languageOptions } from '../models/language-picker.ts';
import { type SoundSource, settings } from '../settings.ts';

const SHARES: (ShareChoice & { value: SoundSource })[] = [
  { value: 'both', label: 'A tab or screen, with the microphone', short: 'Tab and microphone' },
  { value: 'share', label: 'A tab or screen alone', short: 'Tab or screen' },
];

/** The spoken language, and a sign while translation is on. It shows only what the model can do. */
export function renderLanguage(): TemplateResult {
  const abilities = engine.abilities();
  const { language, translate } = settings.values;
  const picker = (): TemplateResult =>
    html`<select class="quiet language" aria-label="Spoken language" @change=${(event: Event) => settings.set({ language: textOf(event) })}>
      ${languageOptions(abilities, language)}</select>`;
  return html`
    ${abilities.languages.length > 1 && !recording.id ? guard([abilities.languages.join(), abilities.defaultLanguage, language], picker) : nothing}
    ${
      translate && abilities.translates
        ? html`<button type="button" class="translating small" title="Translation is on. Press to switch it off." ?disabled=${!!recording.id}
            @click=${() => settings.set({ translate: false })}><span><span class="label">Translate </span>into English</span>${icon('close')}</button>`
        : nothing
    }
  `;
}

/** Record or Resume, with Pause while recording and Finish while paused. */
export function renderRecorder(onStart: () => void): TemplateResult {
  const { paused, state, soundOnly } = recording;
  const start = (): void => {
    onStart();
    void recording.start(paused);
  };
  const choose = ({ detail }: CustomEvent<SoundSource | null>): void =>
    settings.set({ source: detail ?? 'microphone', microphone: recording.deviceId });
  const control = (label: string, run: () => void): TemplateResult => {
    const onClick = (): void => {
      // This button is about to go.
      document.querySelector<HTMLElement>('sotto-recorder')?.focus();
      run();
    };
    return html`<button type="button" @click=${onClick}>${label}</button>`;
  };
  return html`
    <sotto-recorder .dictation=${recording} .resumeAt=${recording.offset ?? paused?.duration} @record=${start}
      .shares=${canShare() ? SHARES : []} .share=${SHARES.find(({ value }) => value === recording.source)} @choose=${choose}></sotto-recorder>
    ${state === 'recording' && !soundOnly ? control('Pause', () => recording.pause()) : nothing}
    ${paused && !recording.id ? control('Finish', () => recording.endPause()) : nothing}
    <span class="grow small muted clip">${state === 'starting' ? 'Getting ready…' : paused && !recording.id ? 'Paused' : ''}</span>
  `;
}
