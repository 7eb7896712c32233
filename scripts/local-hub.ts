// A stand-in for the Hugging Face hub as a browser meets it, for tests and benchmarks. Like the hub, it lists files
// through its API, redirects large ones to a store on another origin, exposes only some headers by CORS, and answers no
// preflight at the store.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename, join } from 'node:path';
import { hashFiles } from '../src/cli/files.ts';

const EXPOSED =
  'X-Repo-Commit,X-Request-Id,X-Error-Code,X-Error-Message,X-Total-Count,ETag,Link,Accept-Ranges,Content-Range,' +
  'X-Linked-Size,X-Linked-ETag,X-Xet-Hash';
const ROUTE = /^\/(?:api\/models\/([^/]+\/[^/]+)\/(revision|tree)|([^/]+\/[^/]+)\/(resolve))\/([^/]+)\/?(.*)$/;
/** Far fewer than the hub's thousand, so that every listing has several pages. */
const PAGE_ENTRIES = 3;

export interface LocalRepository {
  /** A folder for each commit. The last is `main`. */
  commits: string[];
  gated?: boolean;
}

export interface LocalHub {
  origin: string;
  storeOrigin: string;
  /** Every request to either origin. */
  requests: Pick<IncomingMessage, 'url' | 'headers'>[];
  /** The bytes that the store has sent. */
  sent: number;
  /** Makes the hub answer everything with this status. */
  refusal?: number;
  /** Makes the store's next download that reaches this byte break off, or fall silent, there. */
  fault?: { at: number; kind: 'cut' | 'stall' };
  /** Makes the store refuse so many requests, as it does when a signed address has expired. */
  expiries: number;
  /** Makes both origins send whole files only, as a simple mirror may. */
  ignoresRanges?: boolean;
  /** Makes the store change this byte of every file. */
  corruptAt?: number;
  close(): void;
}

const isLarge = (file: string): boolean => /\.(bin|safetensors)$/.test(file);
const commitId = (index: number): string => String(index + 1).padStart(40, 'c');
const hashes = new Map<string, Promise<string>>();

async function entryOf(folder: string, path: string): Promise<object> {
  const file = join(folder, path);
  if (statSync(file).isDirectory()) return { type: 'directory', path, size: 0 };
  const { size } = statSync(file);
  if (!isLarge(file)) {
    const oid = createHash('sha1').update(`blob ${size}\0`).update(readFileSync(file)).digest('hex');
    return { type: 'file', path, size, oid };
  }
  if (!hashes.has(file)) hashes.set(file, hashFiles([file]));
  return { type: 'file', path, size, oid: 'f'.repeat(40), lfs: { oid: await hashes.get(file), size } };
}

async function send(hub: LocalHub, file: string, { headers }: IncomingMessage, response: ServerResponse) {
  const { size } = statSync(file);
  const range = hub.ignoresRanges ? undefined : headers.range;
  const [, first = 0, last] = /^bytes=(\d+)-(\d*)$/.exec(range ?? '') ?? [];
  const [start, end] = [Number(first), Math.min(size - 1, last ? Number(last) : size)];
  if (range) response.setHeader('Content-Range', `bytes ${start}-${end}/${size}`);
  response.writeHead(range ? 206 : 200, { 'Content-Length': end - start + 1 });
  let position = start;
  for await (const chunk of createReadStream(file, { start, end, highWaterMark: 2 ** 18 })) {
    const holds = (at = -1): boolean => isLarge(file) && at >= position && at < position + chunk.length;
    const { fault } = hub;
    if (holds(fault?.at)) {
      hub.fault = undefined;
      return fault?.kind === 'cut' ? response.destroy() : undefined;
    }
    if (hub.corruptAt && holds(hub.corruptAt)) chunk[hub.corruptAt - position] ^= 1;
    if (response.destroyed) return;
    await new Promise((written) => response.write(chunk, written));
    position += chunk.length;
    if (isLarge(file)) hub.sent += chunk.length;
  }
  response.end();
}

async function listen(handler: RequestListener): Promise<{ origin: string; close(): void }> {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { origin, close: () => server.close().closeAllConnections() };
}

/** `repositories` are read at each request, so a test may change them while it runs. */
export async function serveHub(repositories: Record<string, LocalRepository>): Promise<LocalHub> {
  const signed: string[] = [];
  const store = await listen((request, response) => {
    hub.requests.push(request);
    const file = signed[Number(basename(request.url ?? ''))];
    if (request.method !== 'GET' || !file) return response.writeHead(403).end();
    response.setHeader('Access-Control-Allow-Origin', '*');
    if (hub.expiries === 0) return void send(hub, file, request, response);
    hub.expiries--;
    response.writeHead(403).end();
  });

  const front = await listen(async (request, response) => {
    hub.requests.push(request);
    response.setHeader('Access-Control-Allow-Origin', request.headers.origin ?? '*');
    response.setHeader('Access-Control-Expose-Headers', EXPOSED);
    const refuse = (status: number, code?: string) =>
      response.writeHead(status, code ? { 'X-Error-Code': code } : {}).end();
    if (hub.refusal) return response.writeHead(hub.refusal, { RateLimit: '"api";r=0;t=120' }).end();

    const url = new URL(request.url ?? '/', hub.origin);
    const [, listed, api, resolved, , revision = '', inner = ''] = ROUTE.exec(url.pathname) ?? [];
    const repository = repositories[listed ?? resolved];
    if (!repository) return refuse(401);
    const { commits, gated = false } = repository;
    const index = revision === 'main' ? commits.length - 1 : commits.findIndex((_, at) => commitId(at) === revision);
    if (index < 0) return refuse(404, 'RevisionNotFound');
    const [path, file] = [decodeURIComponent(inner), join(commits[index], decodeURIComponent(inner))];
    if (api === 'revision') return response.end(JSON.stringify({ sha: commitId(index), gated: gated && 'manual' }));
    if (!existsSync(file)) return refuse(404, 'EntryNotFound');
    if (api === 'tree') {
      const [names, cursor] = [readdirSync(file), Number(url.searchParams.get('cursor'))];
      const next = cursor + PAGE_ENTRIES;
      if (next < names.length) response.setHeader('Link', `<${hub.origin}${url.pathname}?cursor=${next}>; rel="next"`);
      const entries = names.slice(cursor, next).map((name) => entryOf(commits[index], path ? `${path}/${name}` : name));
      return response.end(JSON.stringify(await Promise.all(entries)));
    }
    if (gated) return refuse(401, 'GatedRepo');
    if (!isLarge(file)) return send(hub, file, request, response);
    response.writeHead(302, { Location: `${store.origin}/${signed.push(file) - 1}` }).end();
  });

  const close = (): void => void [front, store].map((server) => server.close());
  const hub: LocalHub = { origin: front.origin, storeOrigin: store.origin, requests: [], sent: 0, expiries: 0, close };
  return hub;
}
