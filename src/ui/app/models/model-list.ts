import { html, nothing, type TemplateResult } from 'lit';
import { state } from 'lit/decorators.js';
import { live } from 'lit/directives/live.js';
import { messageOf } from '../../../errors.ts';
import { languageName } from '../../../languages/names.ts';
import { isHubUrl } from '../../../pack/hub-name.ts';
import { removeStoredPack, type StoredPack } from '../../../pack/storage.ts';
import { define } from '../../dom.ts';
import { observe } from '../../observable.ts';
import { size } from '../../wording.ts';
import { confirmDanger } from '../dialog.ts';
import { idsInWork } from '../jobs/work-locks.ts';
import { settings } from '../settings.ts';
import { View } from '../view.ts';
import { choosePack } from './choose-pack.ts';
import { engine } from './engine.ts';
import { accuracyOf } from './families.ts';
import { hubHostOf, hubPack, hubUrlFromText, USUAL_PACKS } from './hub-packs.ts';
import { renderModelStatus } from './model-status.ts';
import { type ListedPack, modelName, packUrl } from './packs.ts';
import { speeds, speedText } from './speeds.ts';

function sizesOf(pack: ListedPack, stored: StoredPack | undefined): string[] {
  if (stored?.complete) return [`${size(stored.bytes)} on this device`];
  if (!isHubUrl(pack.folder)) {
    const left = pack.bytes ? [`${size(pack.bytes - (stored?.bytes ?? 0))} to download`] : [];
    return stored ? [`${size(stored.bytes)} downloaded so far`, ...left] : left;
  }
  const download = `${pack.download ? `${size(pack.download)} to download` : 'To download'} from ${hubHostOf(pack)}`;
  if (stored) return [`Partly downloaded from ${hubHostOf(pack)}`, `${size(stored.bytes)} on this device`];
  return pack.bytes ? [download, `${size(pack.bytes)} once stored`] : [download];
}

/** The models to choose from: the host's, those that are stored, the usual ones on the hub, and any other by its name. */
export class ModelList extends View {
  @state() private error = '';

  constructor() {
    super();
    observe(this, () => [engine, settings, speeds]);
  }

  protected override render(): TemplateResult {
    const packs = [...engine.packs, ...engine.offers].toSorted((a, b) => (a.bytes ?? 0) - (b.bytes ?? 0));
    const others = engine.stored.filter(({ url }) => !packs.some((pack) => packUrl(pack) === url));
    const problem = this.error || engine.refusal;
    return html`
      <div role="group" aria-labelledby="models" class="models">
        ${packs.map((pack) => this.#renderPack(pack))}
        ${others.map(
          (pack) =>
            html`<div class="row"><p class="grow"><strong>${modelName(pack)}</strong><span class="small muted">${size(pack.bytes)} stored, not offered here</span></p>${this.#renderRemove(pack, pack)}</div>`,
        )}
      </div>
      <form class="row" @submit=${this.#addByName}>
        <input class="grow" name="repository" aria-label="Another model’s repository" aria-describedby="about-hub" placeholder="Another model: owner/name"
          required autocomplete="off" autocapitalize="none" spellcheck="false">
        <button>Add</button>
      </form>
      ${problem ? html`<p class="problem small" role="alert">${problem}</p>` : nothing}
      <p id="about-hub" class="small muted">Any Whisper model on ${hubHostOf(USUAL_PACKS[0])} will do. Sotto contacts that site only to download one, and asks you first.</p>
    `;
  }

  #renderPack(pack: ListedPack): TemplateResult {
    const [stored, isChosen] = [engine.storedCopyOf(pack), pack === engine.pack];
    const { languages, translates } = engine.abilities(pack);
    const backend = engine.model?.transcriber?.backend ?? (settings.values.backend === 'webgpu' ? 'webgpu' : 'wasm');
    const speed = speeds.of(pack, backend, engine.packs);
    const limit = languages.length === 1 ? `${languageName(languages[0])} only` : !translates && 'does not translate';
    const facts = [...sizesOf(pack, stored), limit].filter(Boolean).join(' · ');
    const details = [facts, speed && speedText(speed)].filter(Boolean);
    return html`<div>
      <label class="check">
        <input type="radio" name="model" .checked=${live(isChosen)} @change=${() => this.#choose(pack)}>
        <span><strong>${modelName(pack)}</strong><span class="small">${accuracyOf(pack)}</span>${details.map((detail) => html`<span class="small muted">${detail}</span>`)}</span>
      </label>
      ${stored ? this.#renderRemove(stored, pack) : nothing}
      ${isChosen && !engine.model?.transcriber ? html`<div class="model-status small">${renderModelStatus(true)}</div>` : nothing}
    </div>`;
  }

  #renderRemove(stored: StoredPack, named: { name: string }): TemplateResult {
    const name = modelName(named);
    return html`<button type="button" class="link small remove" aria-label="Remove ${name}" @click=${() => this.#remove(stored, name)}>Remove</button>`;
  }

  /** The radio button goes back at once, and follows when the choice is made. */
  #choose(pack: ListedPack): void {
    this.error = '';
    void choosePack(pack);
    this.requestUpdate();
  }

  #addByName(event: SubmitEvent): void {
    event.preventDefault();
    try {
      this.#choose(hubPack(hubUrlFromText(String(new FormData(event.target as HTMLFormElement).get('repository')))));
    } catch {
      this.error = 'Write the repository as owner/name, such as openai/whisper-medium.';
    }
  }

  async #remove({ url, bytes }: StoredPack, name: string): Promise<void> {
    const inUse = url === engine.model?.url;
    this.error = inUse && (await idsInWork()).length ? 'This model is in use. Remove it when the work is done.' : '';
    const consequence = `This frees ${size(bytes)}. To use it again you will need a connection. Your transcripts stay.`;
    if (this.error || !(await confirmDanger(`Remove ${name}?`, consequence, 'Remove'))) return;
    if (inUse) {
      engine.model?.unload();
      // The hub is not contacted again unless the user asks for that.
      settings.set({ loadAtStart: false, ...(isHubUrl(url) && { model: '' }) });
    }
    await removeStoredPack(url).catch((thrown: unknown) => {
      this.error = messageOf(thrown);
    });
    await engine.surveyStorage();
    await this.updateComplete;
    this.querySelector<HTMLElement>('input:checked')?.focus();
  }
}

define('app-model-list', ModelList);
