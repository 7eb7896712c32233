import { html, nothing, type TemplateResult } from 'lit';
import { state } from 'lit/decorators.js';
import { live } from 'lit/directives/live.js';
import { messageOf } from '../../../errors.ts';
import { listStoredPacks, removeStoredPack, type StoredPack } from '../../../pack/storage.ts';
import { define, isChecked, textOf } from '../../dom.ts';
import { observe } from '../../observable.ts';
import { size } from '../../wording.ts';
import { confirmDanger } from '../dialog.ts';
import { idsInWork } from '../jobs/work-locks.ts';
import { type Choices, settings } from '../settings.ts';
import { View } from '../view.ts';
import { engine } from './engine.ts';
import { accuracyOf } from './families.ts';
import { languageName } from './languages.ts';
import { renderModelStatus, renderUnmetChoices } from './model-status.ts';
import { type ListedPack, modelName, packUrl } from './packs.ts';
import { speeds, speedText } from './speeds.ts';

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

/** The choice of model and back end, the microphone, storage, and appearance. */
export class SettingsPanel extends View {
  @state() private stored: StoredPack[] = [];
  @state() private storage = '';
  @state() private error = '';
  #measuredFor = '';

  constructor() {
    super();
    observe(this, () => [engine, settings, speeds]);
  }

  protected override updated(): void {
    const now = `${engine.model?.url} ${engine.model?.state}`;
    if (now !== this.#measuredFor) void this.#measureStorage();
    this.#measuredFor = now;
  }

  protected override render(): TemplateResult {
    const others = this.stored.filter(({ url }) => !engine.packs.some((pack) => packUrl(pack) === url));
    const translate = (event: Event): void => settings.set({ translate: isChecked(event) });
    const { translates } = engine.abilities();
    const smallestFirst = engine.packs.toSorted((a, b) => (a.bytes ?? 0) - (b.bytes ?? 0));
    return html`
      <section>
        <h3 id="models">Model</h3>
        <div role="group" aria-labelledby="models" class="models">
          ${smallestFirst.map((pack) => this.#renderPack(pack))}
          ${others.map(
            (pack) =>
              html`<div class="row"><p class="grow"><strong>${modelName(pack)}</strong><span class="small muted">${size(pack.bytes)} stored, not offered here</span></p>${this.#renderRemove(pack)}</div>`,
          )}
        </div>
        ${this.error ? html`<p class="problem small" role="alert">${this.error}</p>` : nothing}
        <label class="check"><input type="checkbox" .checked=${live(settings.values.translate && translates)} ?disabled=${!translates} @change=${translate}>
          Translate speech into English${translates ? nothing : html`<span class="small muted">Not with this model</span>`}</label>
        <label class="check"><input type="checkbox" .checked=${settings.values.speakers} @change=${(event: Event) => settings.set({ speakers: isChecked(event) })}>
          Tell speakers apart in files</label>
        ${renderUnmetChoices()}
      </section>
      <section>
        ${renderChoice('Run on', 'backend', BACKENDS)}
        <div class="model-status small">${renderModelStatus(true)}</div>
        <p class="small"><a class="link" href="benchmark.html" target="_blank">Benchmark this device</a></p>
      </section>
      <section>
        <h3>Microphone</h3>
        <label class="check explained"><input type="checkbox" .checked=${!settings.values.rawAudio} @change=${(event: Event) => settings.set({ rawAudio: !isChecked(event) })}>
          <span>Reduce echo and noise, and even out the volume<span class="small muted">Applies from the next recording. Keep it on when a meeting plays through loudspeakers.</span></span></label>
      </section>
      <section>${renderChoice('Appearance', 'theme', THEMES)}</section>
      <section><h3>Storage</h3><p class="small muted">${this.storage}</p></section>
    `;
  }

  #renderPack(pack: ListedPack): TemplateResult {
    const stored = this.stored.find(({ url }) => url === packUrl(pack));
    const { languages, translates } = engine.abilities(pack);
    const backend = engine.model?.transcriber?.backend ?? (settings.values.backend === 'webgpu' ? 'webgpu' : 'wasm');
    const speed = speeds.of(pack, backend, engine.packs);
    const facts = [
      stored && `${size(stored.bytes)} ${stored.complete ? 'on this device' : 'downloaded so far'}`,
      !stored?.complete && pack.bytes && `${size(pack.bytes - (stored?.bytes ?? 0))} to download`,
      languages.length === 1 ? `${languageName(languages[0])} only` : !translates && 'does not translate',
    ];
    const details = [facts.filter(Boolean).join(' · '), accuracyOf(pack), speed && speedText(speed)].filter(Boolean);
    return html`<div class="row">
      <label class="check grow">
        <input type="radio" name="model" .checked=${pack === engine.pack} @change=${() => settings.set({ model: pack.folder, loadAtStart: true })}>
        <span><strong>${modelName(pack)}</strong>${details.map((detail) => html`<span class="small muted">${detail}</span>`)}</span>
      </label>
      ${stored ? this.#renderRemove(stored) : nothing}
    </div>`;
  }

  #renderRemove(pack: StoredPack): TemplateResult {
    return html`<button type="button" class="link small" aria-label="Remove ${modelName(pack)}" @click=${() => this.#remove(pack)}>Remove</button>`;
  }

  async #remove({ url, name, bytes }: StoredPack): Promise<void> {
    const inUse = url === engine.model?.url;
    this.error = inUse && (await idsInWork()).length ? 'This model is in use. Remove it when the work is done.' : '';
    const consequence = `This frees ${size(bytes)}. To use it again you will need a connection. Your transcripts stay.`;
    if (this.error || !(await confirmDanger(`Remove ${modelName({ name })}?`, consequence, 'Remove'))) return;
    if (inUse) {
      engine.model?.unload();
      settings.set({ loadAtStart: false });
    }
    await removeStoredPack(url).catch((thrown: unknown) => {
      this.error = messageOf(thrown);
    });
    await this.#measureStorage();
    this.querySelector<HTMLElement>('input:checked')?.focus();
  }

  async #measureStorage(): Promise<void> {
    this.stored = await listStoredPacks();
    try {
      const [{ usage = 0, quota = 0 }, kept] = await Promise.all([
        navigator.storage.estimate(),
        navigator.storage.persisted(),
      ]);
      const outlook = kept
        ? 'The browser keeps it until you delete it.'
        : 'The browser may clear it when the disk runs low; installing Sotto usually prevents that.';
      this.storage = `Models, transcripts and their sound use ${size(usage)} of the ${size(quota)} allowed. ${outlook}`;
    } catch {
      this.storage = 'The browser allows no storage here, so nothing is kept after this page closes.';
    }
  }
}

define('app-settings', SettingsPanel);
