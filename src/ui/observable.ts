import type { ReactiveControllerHost } from 'lit';

/** State that tells its listeners when it has changed. */
export class Observable {
  readonly #listeners = new Set<() => void>();

  /** Returns the function that ends the subscription. */
  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  protected notify(): void {
    for (const listener of [...this.#listeners]) listener();
  }
}

/** Renders an element again whenever one of its sources changes. The sources may differ from render to render. */
export function observe(host: ReactiveControllerHost, sources: () => (Observable | undefined)[]): void {
  let subscriptions: (() => void)[] = [];
  const rerender = (): void => host.requestUpdate();
  let connected = false;
  const renew = (): void => {
    for (const end of subscriptions) end();
    subscriptions = connected ? sources().flatMap((source) => source?.subscribe(rerender) ?? []) : [];
  };
  const connect = (state: boolean) => (): void => {
    connected = state;
    renew();
    rerender();
  };
  host.addController({ hostConnected: connect(true), hostDisconnected: connect(false), hostUpdate: renew });
}
