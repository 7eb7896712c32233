import { PrecacheController } from 'workbox-precaching';
import { cacheName, SHARE_PATH, SHARED_QUERY, type WorkerRequest } from './protocol.ts';

// The project is checked against the page's types, which lack these.
interface WorkerEvent extends Event {
  waitUntil(work: Promise<unknown>): void;
}
interface WorkerEvents {
  install: WorkerEvent;
  activate: WorkerEvent;
  message: WorkerEvent & { data: WorkerRequest };
  fetch: WorkerEvent & { request: Request; respondWith(response: Promise<Response>): void };
}
declare const self: {
  __WB_MANIFEST: { url: string; revision: string | null }[];
  registration: ServiceWorkerRegistration;
  clients: { claim(): Promise<void> };
  skipWaiting(): Promise<void>;
  addEventListener<Type extends keyof WorkerEvents>(type: Type, listener: (event: WorkerEvents[Type]) => void): void;
};

const { scope } = self.registration;
const absolute = (path: string): string => new URL(path, scope).href;
const FILES = self.__WB_MANIFEST;
/**
 * Files that are stored only once they are needed: onnxruntime-web's binaries, of which a device uses one at most, and
 * whatever is built from a source named `*.lazy.*`, such as the rarer decoders.
 */
const isOnDemand = (url: string): boolean => /\/ort-wasm[^/]*\.(wasm|gz)$|\.lazy-[^/]*$/.test(url);
const ON_DEMAND = FILES.map(({ url }) => absolute(url)).filter(isOnDemand);
/** Those that the default settings use: the voice network, and the code for backups, Word files and workbooks. */
const USUAL = ON_DEMAND.filter((url) => /\/(voices|zip|zip-reader|docx|workbook)\.lazy-/.test(url));
const MODEL_INDEX = absolute('models/index.json');
const INDEX_WAIT_MS = 3000;

const app = new PrecacheController({ cacheName: cacheName('app', scope) });
app.addToCacheList(FILES.filter(({ url }) => !isOnDemand(url)));

/** Adds the headers that threads need, for hosts that cannot. */
function isolated(response: Response): Response {
  if (response.status === 0) return response;
  const headers = new Headers(response.headers);
  headers.set('Cross-Origin-Opener-Policy', 'same-origin');
  headers.set('Cross-Origin-Embedder-Policy', 'require-corp');
  return new Response(response.body, { status: response.status, statusText: response.statusText, headers });
}

/** An on-demand file from storage, or from the network and then into storage. Its name holds its hash. */
async function onDemand(url: string, event: WorkerEvent): Promise<Response> {
  const cache = await caches.open(cacheName('runtime', scope));
  const stored = await cache.match(url);
  if (stored) return stored;
  const response = await fetch(url);
  if (response.ok) event.waitUntil(cache.put(url, response.clone()).catch(() => undefined));
  return response;
}

/** Fetches this version's on-demand files wherever the last version's were in use, so that an update works offline. */
async function renewOnDemand(): Promise<void> {
  const cache = await caches.open(cacheName('runtime', scope));
  const kindOf = (url: string): string => url.replace(/-[\w-]{8}\.\w+$/, '');
  const gpuRuntime = 'Suspending' in WebAssembly ? '.jspi' : '.asyncify';
  const stored = (await cache.keys()).map(({ url }) => url);
  const inUse = stored.map((url) => kindOf(url).replace(/\.(asyncify|jspi)$/, gpuRuntime));
  const wanted = ON_DEMAND.filter((url) => !stored.includes(url) && inUse.includes(kindOf(url)));
  await cache.addAll(wanted);
}

async function dropOldOnDemand(): Promise<void> {
  const cache = await caches.open(cacheName('runtime', scope));
  for (const { url } of await cache.keys()) if (!ON_DEMAND.includes(url)) await cache.delete(url);
}

/** The host's list of models: the newest if the network answers soon, and else the last one seen. */
async function modelIndex(): Promise<Response> {
  const cache = await caches.open(cacheName('index', scope));
  const stored = await cache.match(MODEL_INDEX);
  try {
    const response = await fetch(MODEL_INDEX, {
      cache: 'no-cache',
      signal: stored && AbortSignal.timeout(INDEX_WAIT_MS),
    });
    if (response.ok) await cache.put(MODEL_INDEX, response.clone()).catch(() => undefined);
    return response.status >= 500 && stored ? stored : response;
  } catch {
    return stored ?? Response.error();
  }
}

/** Leaves shared files where the page will look. If that fails, the page finds none and says so. */
async function receiveShare(request: Request): Promise<Response> {
  const store = async (): Promise<void> => {
    const cache = await caches.open(cacheName('shared', scope));
    for (const file of (await request.formData()).getAll('media')) {
      if (typeof file === 'string') continue;
      const query = new URLSearchParams({ id: crypto.randomUUID(), name: file.name });
      await cache.put(absolute(`${SHARE_PATH}?${query}`), new Response(file));
    }
  };
  await store().catch(() => undefined);
  return Response.redirect(absolute(SHARED_QUERY), 303);
}

self.addEventListener('install', (event) => event.waitUntil(Promise.all([app.install(event), renewOnDemand()])));

self.addEventListener('activate', (event) => {
  event.waitUntil(Promise.all([app.activate(event), dropOldOnDemand(), self.clients.claim()]));
});

self.addEventListener('message', (event) => {
  const { data } = event;
  const keep = (url: string): Promise<void> => onDemand(url, event).then(({ body }) => void body?.cancel());
  if (data.type === 'activate') event.waitUntil(self.skipWaiting());
  else if (data.type === 'keep-usual') event.waitUntil(Promise.allSettled(USUAL.map(keep)));
  else if (ON_DEMAND.includes(data.url)) event.waitUntil(keep(data.url));
});

// Everything else, model packs included, goes to the network untouched: packs have their own storage.
self.addEventListener('fetch', (event) => {
  const { request } = event;
  const [path] = request.url.split(/[?#]/);
  const url = path === scope ? absolute('index.html') : path;
  if (request.method === 'POST' && url === absolute(SHARE_PATH)) event.respondWith(receiveShare(request));
  if (request.method !== 'GET') return;
  if (url === MODEL_INDEX) event.respondWith(modelIndex());
  else if (ON_DEMAND.includes(url)) event.respondWith(onDemand(url, event).then(isolated));
  else if (app.getCacheKeyForURL(url)) {
    event.respondWith(app.matchPrecache(url).then(async (stored) => isolated(stored ?? (await fetch(request)))));
  }
});
