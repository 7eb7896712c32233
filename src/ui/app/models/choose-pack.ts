import { html, nothing, type TemplateResult } from 'lit';
import { hasCode, messageOf, type SottoErrorCode } from '../../../errors.ts';
import { keepAwake } from '../../keep-awake.ts';
import { size } from '../../wording.ts';
import { openDialog, renderAnswers } from '../dialog.ts';
import { notices } from '../notices.ts';
import { settings } from '../settings.ts';
import { engine } from './engine.ts';
import { hubHostOf } from './hub-packs.ts';
import { type ListedPack, modelName } from './packs.ts';

/** Failures that another try would not cure. */
const REFUSALS: SottoErrorCode[] = [
  'checkpoint-missing',
  'checkpoint-invalid',
  'pack-missing',
  'pack-corrupt',
  'pack-unsupported',
  'storage',
  'backend-failed',
];

/** The adapters of these come with Sotto. Any other checkpoint has them fitted, which is slow. */
const QUICK_TO_PREPARE = /^whisper-(tiny|base|small)$/;

/** The setting to go back to if a download is refused or stopped. */
let fallback = '';

async function confirmDownload(pack: ListedPack): Promise<boolean> {
  const { download, bytes } = pack;
  const sizes = download && bytes ? `The download is ${size(download)}, and ${size(bytes)} stays on this device.` : '';
  const wait = QUICK_TO_PREPARE.test(pack.name) ? '' : 'Preparing it can take many minutes.';
  const content = (): TemplateResult => html`<div id="consequence" class="muted paragraphs">
      <p>Sotto will contact ${hubHostOf(pack)}, which sees your network address and which model you chose. It gets none of your audio or text.</p>
      <p>${sizes || 'The download may be large.'} ${wait} The model then works offline.</p>
    </div>
    ${renderAnswers('Download')}`;
  return (await openDialog(`Download ${modelName(pack)}?`, content, 'alertdialog').closed) === 'yes';
}

/** Makes a model the chosen one. If it has to come from the hub, the user is asked first. */
export async function choosePack(pack: ListedPack): Promise<void> {
  const needsHub = engine.needsHub(pack);
  if (needsHub && !(await confirmDownload(pack))) return;
  if (!engine.needsHub(engine.pack)) fallback = settings.values.model;
  settings.set({ model: pack.folder, loadAtStart: true });
  const letSleep = keepAwake();
  try {
    await (await engine.choose()).model.load();
  } catch (thrown) {
    // A wrong name must not leave the app without a model. Any other failure shows in the model's state.
    const isRefused = hasCode(thrown, ...REFUSALS);
    if (!needsHub || !isRefused || settings.values.model !== pack.folder) return;
    stopDownload();
    engine.refuse(messageOf(thrown));
    if (!document.querySelector('dialog[open]')) notices.show({ text: engine.refusal, problem: true, topic: 'model' });
  } finally {
    letSleep();
  }
}

/** Goes back to a model that is at hand. What has arrived of the other stays, until it is chosen again or removed. */
export function stopDownload(): void {
  const pack = engine.packs.find(({ folder }) => folder === fallback);
  settings.set({ model: pack && !engine.needsHub(pack) ? fallback : '' });
}

/** A button that switches to a model, if there is one to offer. */
export function renderOffer(pack: ListedPack | undefined): TemplateResult | typeof nothing {
  if (!pack) return nothing;
  return html`<button type="button" class="link" @click=${() => choosePack(pack)}>Use ${modelName(pack)}</button>`;
}
