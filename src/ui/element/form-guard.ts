import type { ElementJobs } from './jobs.ts';

/** What a guard needs from its element. */
export interface Guarded {
  jobs: ElementJobs;
  /** The control that the text goes into. */
  control: Element;
  form: HTMLFormElement;
  /** Writes any text that is waiting for an input method. */
  flush(): void;
  /** Told that the form is being held back. */
  onHold(): void;
}

const guarded = new Set<Guarded>();
/** Forms that will be sent once their text is ready. */
const held = new WeakSet<HTMLFormElement>();

/** Holds a form back until the text of all its elements is ready. It is not sent if a job fails or is cancelled. */
async function hold(form: HTMLFormElement, submitter: HTMLElement | null): Promise<void> {
  if (held.has(form)) return;
  held.add(form);
  const elements = [...guarded].filter((element) => element.form === form);
  const finishing = elements.map(({ jobs }) => jobs.finish());
  for (const element of elements) element.onHold();
  const complete = (await Promise.all(finishing)).every(Boolean);
  // In a task of its own, since a form ignores the request while it is still firing `submit`.
  await new Promise((resolve) => setTimeout(resolve));
  held.delete(form);
  for (const element of elements) element.flush();
  if (complete && form.isConnected)
    HTMLFormElement.prototype.requestSubmit.call(form, submitter?.isConnected ? submitter : null);
}

/** Until `signal` fires, sending the form waits for the element's jobs, and resetting it cancels them. */
export function guardForm(element: Guarded, signal: AbortSignal): void {
  const { form, control, jobs } = element;
  const root = form.getRootNode();
  // From the window, this listener comes before any of the page's on the document.
  const on = (type: string, listener: (event: Event) => void): void =>
    (root === document ? window : root).addEventListener(type, listener, { capture: true, signal });
  const holdBack = (event: Event, submitter: HTMLElement | null): void => {
    event.preventDefault();
    event.stopImmediatePropagation();
    void hold(form, submitter);
  };
  guarded.add(element);
  signal.addEventListener('abort', () => guarded.delete(element));

  on('submit', (event) => event.target === form && holdBack(event, (event as SubmitEvent).submitter));
  // A later listener may prevent the reset.
  on('reset', (event) => event.target === form && setTimeout(() => event.defaultPrevented || jobs.cancel()));

  // A field of the page's that is `required` and still empty fails its check before there is any `submit` event.
  let send: { click: Event; button: HTMLButtonElement } | undefined;
  on('click', (click) => {
    const button = (click.target as Element).closest?.<HTMLButtonElement>('button, input');
    send = button?.form === form && /^(submit|image)$/.test(button.type) ? { click, button } : undefined;
    setTimeout(() => {
      send = undefined;
    });
  });
  on('invalid', (event) => {
    // A script's own check fires this event too, but the browser's comes just after the click's listeners.
    if (!send || send.click.eventPhase !== Event.NONE || send.click.defaultPrevented) return;
    if (event.composedPath().includes(control)) holdBack(event, send.button);
  });
}
