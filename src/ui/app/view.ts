import { LitElement } from 'lit';

/** A piece of the app. It renders into the page, so that one style sheet and one set of landmarks cover them all. */
export class View extends LitElement {
  protected override createRenderRoot(): HTMLElement {
    return this;
  }
}
