import { html, nothing, type TemplateResult } from 'lit';
import { loadingText, size } from '../wording.ts';
import { engine } from './engine.ts';
import { progressBar } from './job-status.ts';

const PLACES = { webgpu: 'the graphics card', wasm: 'the processor' };

/** The model's state in a few words. */
export function modelSummary(): string {
  const { model, offer } = engine;
  if (model?.transcriber) return `${offer.name}, on ${PLACES[model.transcriber.backend]}`;
  if (model?.state === 'loading') return `${offer.name}, loading ${Math.floor(100 * (model.progress?.progress ?? 0))}%`;
  return model ? `${offer.name}, not loaded` : 'Starting…';
}

/** The model's state in full: how far it has loaded, why it failed, or where it runs and why. */
export function renderModelStatus(): TemplateResult {
  const { model, offer } = engine;
  const load = (label: string): TemplateResult =>
    html`<button type="button" @click=${() => engine.preload()}>${label}</button>`;
  if (!model) return html`<p class="muted">Starting…</p>`;
  if (model.transcriber) {
    const { backend, backendReason } = model.transcriber;
    return html`<p><strong>Whisper ${offer.name} runs on ${PLACES[backend]}.</strong> <span class="muted">${backendReason}</span></p>`;
  }
  if (model.state === 'failed')
    return html`<p class="problem" role="alert">${model.error?.message}</p>${load('Try again')}`;
  if (model.state === 'loading') {
    return html`<p class="muted">${loadingText(model.progress)}</p>${progressBar('Loading the model', model.progress?.progress ?? 0)}`;
  }
  return html`<p class="muted">The model${offer.bytes ? ` (${size(offer.bytes)})` : nothing} loads when you first need it.</p>${load('Load it now')}`;
}
