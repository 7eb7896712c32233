import { html, nothing, type TemplateResult } from 'lit';
import { icon } from '../../components/icons.ts';
import { recording } from '../jobs/recording.ts';
import { canShare } from '../jobs/shared-sound.ts';
import { renderModelStatus, renderUnmetChoices } from '../models/model-status.ts';
import { settings } from '../settings.ts';

function renderMeetingHint(): TemplateResult {
  const record = (): void => {
    settings.set({ source: 'both' });
    void recording.start();
  };
  return html`<p>In an online meeting? <button type="button" class="link" ?disabled=${!!recording.id} @click=${record}>Take its tab and your microphone</button></p>`;
}

/** The start page. */
export function renderHome(openFiles: () => void, showPhrases: () => void): TemplateResult {
  return html`<div class="home">
    <div>
      <h1>Say it, or drop it here</h1>
      <p class="lead muted">Sotto turns speech into text on this device. Your audio is never uploaded.</p>
    </div>
    <button type="button" class="drop-zone" @click=${openFiles}>
      ${icon('upload')}<strong>Choose audio or video files</strong>
      <span class="small muted">MP3, M4A, WAV, FLAC, Ogg, WebM, MP4 and more</span>
    </button>
    <div class="hints small muted">
      ${canShare() ? renderMeetingHint() : nothing}
      <p>Have a script or subtitles? Open them with the recording.</p>
      <p>Names or jargon? <button type="button" class="link" @click=${showPhrases}>Add them as phrases</button></p>
    </div>
    <div class="model-status small">${renderModelStatus(false)}${renderUnmetChoices()}</div>
  </div>`;
}
