import { html, nothing, type TemplateResult } from 'lit';
import { loadingText, size } from '../../wording.ts';
import { progressBar } from '../jobs/job-status.ts';
import { errorText } from '../messages.ts';
import { notices } from '../notices.ts';
import { settings } from '../settings.ts';
import { poorlyServed, withinAbilities } from './abilities.ts';
import { renderOffer, stopDownload } from './choose-pack.ts';
import { engine } from './engine.ts';
import { hubHostOf } from './hub-packs.ts';
import { modelName, shortName } from './packs.ts';

const PLACES = { webgpu: 'the graphics card', wasm: 'the processor' };

/** The model's state in a few words. */
export function modelSummary(): string {
  const [{ model }, name] = [engine, shortName(engine.pack)];
  if (model?.transcriber) return `${name}, on ${PLACES[model.transcriber.backend]}`;
  if (model?.state === 'loading') return `${name}, loading ${Math.floor(100 * (model.progress?.progress ?? 0))}%`;
  return model ? `${name}, not loaded` : 'Starting…';
}

/** The stored settings that the loaded model cannot follow, or follows poorly. They stay stored, for a model that can. */
export function renderUnmetChoices(): TemplateResult[] {
  const transcriber = engine.model?.transcriber;
  const notes = transcriber ? withinAbilities(settings.jobChoices, modelName(engine.pack), transcriber).notes : [];
  const better = transcriber && notes.length === 0 ? engine.betterPackFor(settings.jobChoices) : undefined;
  if (!better) return notes.map((note) => html`<p class="caution small">${note}</p>`);
  const note = poorlyServed(modelName(engine.pack), settings.values.language);
  return [html`<p class="caution small">${note} ${renderOffer(better)}</p>`];
}

/** The model's state: how far it has loaded, why it failed, or where it runs, and in `detail` why there. */
export function renderModelStatus(detail: boolean): TemplateResult {
  const { model, pack } = engine;
  const load = (label: string): TemplateResult =>
    html`<button type="button" @click=${() => engine.preload()}>${label}</button>`;
  if (!model) return html`<p class="muted">Starting…</p>`;
  if (model.transcriber) {
    const { backend } = model.transcriber;
    const wanted = settings.values.backend;
    const reason =
      backend === 'wasm' && wanted !== 'wasm' ? 'The graphics card cannot be used here, or would be slower.' : '';
    return detail
      ? html`<p><strong>${modelName(pack)} runs on ${PLACES[backend]}.</strong> <span class="muted">${reason}</span></p>`
      : html`<p><strong>${modelName(pack)} is ready.</strong></p>`;
  }
  if (model.error && model.state === 'failed') {
    const message = errorText(model.error);
    const alreadyShown = !detail && notices.list.some(({ text }) => text === message);
    return html`${alreadyShown ? nothing : html`<p class="problem" role="alert">${message}</p>`}${load('Try again')}`;
  }
  if (model.state === 'loading') {
    const stop = html`<button type="button" class="link" @click=${stopDownload}>Stop</button>`;
    return html`<p class="muted">${loadingText(model.progress)} ${engine.needsHub(pack) ? stop : nothing}</p>${progressBar('Loading the model', model.progress?.progress ?? 0)}`;
  }
  if (engine.hasCrashed) {
    return html`<p class="caution" role="alert">The page closed last time while ${modelName(pack)} was loading. It may need more memory than this device has. ${renderOffer(engine.smallerPack)}</p>${load('Try again')}`;
  }
  if (engine.needsHub(pack)) {
    return html`<p class="muted">${modelName(pack)} is not on this device. It is downloaded from ${hubHostOf(pack)} when you first need it.</p>${load('Download it now')}`;
  }
  return html`<p class="muted">The model${pack.bytes ? ` (${size(pack.bytes)})` : nothing} loads when you first need it.</p>${load('Load it now')}`;
}
