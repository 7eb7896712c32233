import { html, nothing, type TemplateResult } from 'lit';
import { state } from 'lit/decorators.js';
import { messageOf } from '../../errors.ts';
import { listStoredPacks, removeStoredPack, type StoredPack } from '../../pack/storage.ts';
import { define, textOf } from '../dom.ts';
import { observe } from '../observable.ts';
import { size } from '../wording.ts';
import { confirmDanger } from './confirm.ts';
import { engine, type Offer, packUrl } from './engine.ts';
import { renderModelStatus } from './model-status.ts';
import { type Choices, settings } from './settings.ts';
import { View } from './view.ts';
import { idsInWork } from './work-locks.ts';

const BACKENDS = { auto: 'Automatic', webgpu: 'Graphics card (WebGPU)', wasm: 'Processor (WebAssembly)' };
const THEMES = { system: 'Same as the system', light: 'Light', dark: 'Dark' };

function renderChoice(label: string, key: keyof Choices, options: Record<string, string>): TemplateResult {
  return html`<div class="row field">
    <label class="grow" for="choice-${key}">${label}</label>
    <select id="choice-${key}" @change=${(event: Event) => settings.set({ [key]: textOf(event) })}>
      ${Object.entries(options).map(([value, text]) => html`<option value=${value} .selected=${value === settings.values[key]}>${text}</option>`)}
    </select>
  </div>`;
}

/** The choice of model and back end, storage, and appearance. */
export class SettingsPanel extends View {
  @state() private stored: StoredPack[] = [];
  @state() private storage = '';
  @state() private error = '';
  #surveyed = '';

  constructor() {
    super();
    observe(this, () => [engine, settings]);
  }

  protected override updated(): void {
    const now = `${engine.model?.url} ${engine.model?.state}`;
    if (now !== this.#surveyed) void this.#survey();
    this.#surveyed = now;
  }

  protected override render(): TemplateResult {
    const others = this.stored.filter(({ url }) => !engine.offers.some((offer) => packUrl(offer) === url));
    const translate = (event: Event): void => settings.set({ translate: (event.target as HTMLInputElement).checked });
    const englishOnly = engine.model?.transcriber?.languages.length === 1;
    return html`
      <section>
        <h3 id="models">Model</h3>
        <div role="group" aria-labelledby="models" class="models">
          ${engine.offers.map((offer) => this.#renderOffer(offer))}
          ${others.map(
            (pack) =>
              html`<div class="row"><p class="grow">${pack.name}<span class="small muted">${size(pack.bytes)} stored, not offered here</span></p>${this.#renderRemove(pack)}</div>`,
          )}
        </div>
        ${this.error ? html`<p class="problem small" role="alert">${this.error}</p>` : nothing}
        <label class="check"><input type="checkbox" .checked=${settings.values.translate && !englishOnly} ?disabled=${englishOnly} @change=${translate}>
          Translate speech into English</label>
      </section>
      <section>
        ${renderChoice('Run on', 'backend', BACKENDS)}
        <div class="model-status small">${renderModelStatus()}</div>
        <p class="small"><a class="link" href="benchmark.html" target="_blank">Benchmark this device</a></p>
      </section>
      <section>${renderChoice('Appearance', 'theme', THEMES)}</section>
      <section><h3>Storage</h3><p class="small muted">${this.storage}</p></section>
    `;
  }

  #renderOffer(offer: Offer): TemplateResult {
    const pack = this.stored.find(({ url }) => url === packUrl(offer));
    const stored =
      pack && (pack.complete ? `${size(pack.bytes)} on this device` : `${size(pack.bytes)} downloaded so far`);
    const facts = [
      offer.name.endsWith('.en') && 'English only',
      stored ?? (offer.bytes && `${size(offer.bytes)} to download`),
    ];
    return html`<div class="row">
      <label class="check grow">
        <input type="radio" name="model" .checked=${offer === engine.offer} @change=${() => settings.set({ model: offer.folder, loadAtStart: true })}>
        <span>Whisper ${offer.name}<span class="small muted">${facts.filter(Boolean).join(' · ')}</span></span>
      </label>
      ${pack ? this.#renderRemove(pack) : nothing}
    </div>`;
  }

  #renderRemove(pack: StoredPack): TemplateResult {
    return html`<button type="button" class="small" aria-label="Remove ${pack.name}" @click=${() => this.#remove(pack)}>Remove</button>`;
  }

  async #remove({ url, name, bytes }: StoredPack): Promise<void> {
    const inUse = url === engine.model?.url;
    this.error = inUse && (await idsInWork()).length ? 'This model is in use. Remove it when the work is done.' : '';
    const consequence = `This frees ${size(bytes)}. To use it again you will need a connection. Your transcripts stay.`;
    if (this.error || !(await confirmDanger(`Remove ${name}?`, consequence, 'Remove'))) return;
    if (inUse) {
      engine.model?.unload();
      settings.set({ loadAtStart: false });
    }
    await removeStoredPack(url).catch((thrown: unknown) => {
      this.error = messageOf(thrown);
    });
    await this.#survey();
    this.querySelector<HTMLElement>('input:checked')?.focus();
  }

  async #survey(): Promise<void> {
    this.stored = await listStoredPacks();
    try {
      const [{ usage = 0, quota = 0 }, kept] = await Promise.all([
        navigator.storage.estimate(),
        navigator.storage.persisted(),
      ]);
      const fate = kept
        ? 'The browser keeps it until you delete it.'
        : 'The browser may clear it when the disk runs low; installing Sotto usually prevents that.';
      this.storage = `Models, transcripts and their sound use ${size(usage)} of the ${size(quota)} allowed. ${fate}`;
    } catch {
      this.storage = 'The browser allows no storage here, so nothing is kept after this page closes.';
    }
  }
}

define('app-settings', SettingsPanel);
