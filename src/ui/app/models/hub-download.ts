import { html, nothing, type TemplateResult } from 'lit';
import { define } from '../../dom.ts';
import { observe } from '../../observable.ts';
import { View } from '../view.ts';
import { engine } from './engine.ts';
import { renderModelStatus } from './model-status.ts';

/** How a download from the hub is going, or why it failed. It is a view of its own, so that progress redraws no transcript. */
export class HubDownload extends View {
  constructor() {
    super();
    observe(this, () => [engine]);
  }

  protected override render(): TemplateResult | typeof nothing {
    const state = engine.model?.state;
    if (!engine.needsHub(engine.pack) || (state !== 'loading' && state !== 'failed')) return nothing;
    return html`<div class="model-status small">${renderModelStatus(false)}</div>`;
  }
}

define('app-hub-download', HubDownload);
