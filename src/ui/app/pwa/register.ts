import { runtimeFiles } from '../../../client/assets.ts';
import type { BackendName } from '../../../transcript/types.ts';
import { idsInWork } from '../jobs/work-locks.ts';
import { notices } from '../notices.ts';
import type { WorkerRequest } from './protocol.ts';

/** How long a first visit waits for the service worker before it loads the model without. */
const FIRST_INSTALL_WAIT_MS = 10_000;
const UPDATE_CHECK_MS = 3600_000;

const ask = (worker: ServiceWorker | null, request: WorkerRequest): void => worker?.postMessage(request);

function offerUpdate(registration: ServiceWorkerRegistration, wouldLoseWork: () => boolean): void {
  if (!registration.waiting || !registration.active) return;
  const offer = (text: string): void => notices.show({ text, topic: 'update', action: { label: 'Update', run } });
  async function run(): Promise<void> {
    if ((await idsInWork()).length) offer('The update can wait. Finish recording or transcribing first, in every tab.');
    else if (wouldLoseWork()) offer('Some of your work could not be saved. Export it, then close Sotto to update.');
    else ask(registration.waiting, { type: 'activate' });
  }
  offer('A new version of Sotto is ready.');
}

function watchForUpdates(registration: ServiceWorkerRegistration, wouldLoseWork: () => boolean): void {
  const follow = (): void =>
    registration.installing?.addEventListener('statechange', ({ target }) => {
      if ((target as ServiceWorker).state === 'installed') offerUpdate(registration, wouldLoseWork);
    });
  registration.addEventListener('updatefound', follow);
  follow();
  offerUpdate(registration, wouldLoseWork);
  setInterval(() => registration.update().catch(() => undefined), UPDATE_CHECK_MS);
}

async function register(wouldLoseWork: () => boolean, settle: () => void): Promise<void> {
  let touched = false;
  const touch = (): void => {
    touched = true;
  };
  for (const type of ['pointerdown', 'keydown']) addEventListener(type, touch, { once: true, capture: true });

  const workers = navigator.serviceWorker;
  let controlled = workers.controller !== null;
  workers.addEventListener('controllerchange', () => {
    const wanted = controlled || (!crossOriginIsolated && !touched);
    controlled = true;
    if (wanted && !wouldLoseWork()) location.reload();
    else settle();
  });
  if (controlled) settle();
  const registration = await workers.register('service-worker.js');
  watchForUpdates(registration, wouldLoseWork);
  registration.installing?.addEventListener('statechange', ({ target }) => {
    if ((target as ServiceWorker).state === 'redundant') settle();
  });
  // A forced reload bypasses a worker that is already there.
  if (registration.active?.state === 'activated' && !workers.controller) settle();
}

/**
 * Installs the service worker, and resolves when the model may load. On a host that sets no isolation headers, a first
 * visit reloads once to get them from the worker, unless the user has already begun; threads then wait for the next visit.
 */
export function startServiceWorker(wouldLoseWork: () => boolean): Promise<void> {
  return new Promise((settle) => {
    if (!import.meta.env.PROD) return settle();
    setTimeout(settle, FIRST_INSTALL_WAIT_MS);
    // Without service workers the app still runs, but only online.
    register(wouldLoseWork, settle).catch(() => settle());
  });
}

/** Asks the service worker, once there is one. */
export function askWhenReady(request: WorkerRequest): void {
  const send = async (): Promise<void> => ask((await navigator.serviceWorker.ready).active, request);
  send().catch(() => undefined);
}

let isKept = false;

/** Makes sure that WebGPU's runtime is there offline, even if it was loaded before the worker took over. */
export function keepRuntime(backend: BackendName): void {
  if (isKept || backend !== 'webgpu') return;
  isKept = true;
  askWhenReady({ type: 'keep', url: runtimeFiles().wasm });
}
