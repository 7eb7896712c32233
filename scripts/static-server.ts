import { createReadStream, type Stats, statSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { extname, join, resolve, sep } from 'node:path';
import { pipeline } from 'node:stream';

const CONTENT_TYPES: Record<string, string> = {
  '.css': 'text/css',
  '.html': 'text/html; charset=utf-8',
  '.ico': 'image/x-icon',
  '.js': 'text/javascript',
  '.json': 'application/json',
  '.mjs': 'text/javascript',
  '.png': 'image/png',
  '.svg': 'image/svg+xml',
  '.txt': 'text/plain; charset=utf-8',
  '.wasm': 'application/wasm',
  '.webmanifest': 'application/manifest+json',
};

/** Options of `serveStatic`. They are read at each request, so a test may change them while the server runs. */
export interface StaticServerOptions {
  /** Folders or single files by URL path, such as `{ '/': 'dist/app', '/models/': 'public/models' }`. The longest match wins. */
  mounts?: Record<string, string>;
  /** Text to serve by exact URL path, such as `{ '/': '<!doctype html>' }`. */
  pages?: Record<string, string>;
  /** Sends the two headers of cross-origin isolation. */
  isolated?: boolean;
  /** Lets every origin read the files. */
  cors?: boolean;
  /** A Content-Security-Policy for every response. */
  csp?: string;
  /** Further headers for every response. */
  headers?: Record<string, string>;
  /** Further headers for `pages` alone. */
  pageHeaders?: Record<string, string>;
  /** Default: any free port. */
  port?: number;
}

/** One request that the server has answered. */
export interface LoggedRequest {
  method: string;
  path: string;
  range: string | undefined;
  status: number;
}

/** A running server on the loopback address. */
export interface StaticServer {
  /** Such as `http://127.0.0.1:41234`. */
  origin: string;
  port: number;
  requests: LoggedRequest[];
  /** Stops at once, dropping open connections. */
  close(): Promise<void>;
}

/** Serves files as a static host would, for tests and benchmarks. */
export async function serveStatic(options: StaticServerOptions): Promise<StaticServer> {
  const requests: LoggedRequest[] = [];
  const server = createServer((request, response) => {
    const path = pathOf(request);
    respond(options, path, request, response);
    requests.push({ method: request.method ?? 'GET', path, range: request.headers.range, status: response.statusCode });
  });
  await new Promise<void>((done, fail) => server.once('error', fail).listen(options.port ?? 0, '127.0.0.1', done));
  const { port } = server.address() as AddressInfo;
  const close = () =>
    new Promise<void>((done) => {
      server.close(() => done());
      server.closeAllConnections();
    });
  return { origin: `http://127.0.0.1:${port}`, port, requests, close };
}

function pathOf(request: IncomingMessage): string {
  const [path] = (request.url ?? '/').split('?');
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

function commonHeaders({ isolated, cors, csp, headers }: StaticServerOptions): Record<string, string> {
  return {
    'Cache-Control': 'no-cache',
    ...(isolated && { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' }),
    ...(cors && { 'Access-Control-Allow-Origin': '*' }),
    ...(csp && { 'Content-Security-Policy': csp }),
    ...headers,
  };
}

function respond(options: StaticServerOptions, path: string, request: IncomingMessage, response: ServerResponse): void {
  for (const [name, value] of Object.entries(commonHeaders(options))) response.setHeader(name, value);
  const named = path.endsWith('/') ? `${path}index.html` : path;
  const page = options.pages?.[path];
  const file = page === undefined ? findFile(options.mounts ?? {}, named) : undefined;
  if (page === undefined && !file) {
    response.writeHead(404, { 'Content-Type': 'text/plain' }).end('Not found');
    return;
  }
  response.setHeader('Content-Type', CONTENT_TYPES[extname(named)] ?? 'application/octet-stream');
  if (file) sendFile(file.path, file.stats, request, response);
  else response.writeHead(200, options.pageHeaders).end(page);
}

function findFile(mounts: Record<string, string>, urlPath: string): { path: string; stats: Stats } | undefined {
  for (const prefix of Object.keys(mounts).sort((a, b) => b.length - a.length)) {
    if (urlPath !== prefix && !urlPath.startsWith(prefix.replace(/\/?$/, '/'))) continue;
    const root = resolve(mounts[prefix]);
    const path = join(root, urlPath.slice(prefix.length));
    if (path !== root && !path.startsWith(root + sep)) return undefined;
    try {
      const stats = statSync(path);
      return stats.isFile() ? { path, stats } : undefined;
    } catch {
      return undefined;
    }
  }
  return undefined;
}

function sendFile(path: string, { size, mtimeMs }: Stats, request: IncomingMessage, response: ServerResponse): void {
  const tag = `"${size}-${mtimeMs}"`;
  response.setHeader('ETag', tag).setHeader('Accept-Ranges', 'bytes');
  if (request.headers['if-none-match'] === tag) {
    response.writeHead(304).end();
    return;
  }
  const range = parseRange(request.headers.range, size);
  if (range && range.start > range.end) {
    response.writeHead(416, { 'Content-Range': `bytes */${size}` }).end();
    return;
  }
  if (range) response.setHeader('Content-Range', `bytes ${range.start}-${range.end}/${size}`);
  response.writeHead(range ? 206 : 200, { 'Content-Length': range ? range.end - range.start + 1 : size });
  if (request.method === 'HEAD') response.end();
  // A browser may hang up midway, which is no fault of the server.
  else pipeline(createReadStream(path, range), response, () => {});
}

function parseRange(header: string | undefined, size: number): { start: number; end: number } | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header ?? '') ?? [];
  if (!first && !last) return undefined;
  if (!first) return { start: Math.max(0, size - Number(last)), end: size - 1 };
  return { start: Number(first), end: Math.min(size - 1, last ? Number(last) : size) };
}
