import { SottoError } from '../../errors.ts';
import { checkStatus, persist, readBody } from '../../platform/retry.ts';
import { type Bytes, blobBytes, FIRST_PAGE_END, paged } from './bytes.ts';

interface Download {
  response: Response;
  body: Blob;
}

/**
 * A file on a server, read in ranges as it is needed. A server that ignores ranges has the file downloaded first, into
 * a Blob, which the browser moves to disk when it is large.
 */
export async function urlBytes(url: string, signal: AbortSignal): Promise<Bytes> {
  const first = await download(url, signal, `bytes=0-${FIRST_PAGE_END - 1}`);
  if (first.response.status === 416) return blobBytes(new Blob([]), signal);
  if (first.response.status !== 206) return paged(blobBytes(first.body, signal));

  // Another origin hides Content-Range unless it exposes that header.
  const size = Number(/\/(\d+)$/.exec(first.response.headers.get('Content-Range') ?? '')?.[1]);
  if (Number.isNaN(size)) return paged(blobBytes((await download(url, signal)).body, signal));

  const read = async (start: number, end: number): Promise<Uint8Array> => {
    const { response, body } = await download(url, signal, `bytes=${start}-${end - 1}`);
    const unchanged = response.headers.get('Content-Range')?.endsWith(`/${size}`);
    if (response.status !== 206 || !unchanged || body.size === 0) {
      throw failure(url, 'the file changed while it was read', 'Try again');
    }
    // A server may send less than it was asked for.
    const rest = start + body.size < end ? [await read(start + body.size, end)] : [];
    return new Uint8Array(await new Blob([body, ...(rest as BlobPart[])]).arrayBuffer());
  };
  const whole = first.body.size === Math.min(size, FIRST_PAGE_END);
  return paged({ size, read }, whole ? new Uint8Array(await first.body.arrayBuffer()) : undefined);
}

function download(url: string, signal: AbortSignal, range?: string): Promise<Download> {
  const remedy = 'Check the address and the connection; a file on another origin needs CORS headers.';
  return persist(nameOf(url), { signal, remedy }, async (own, alive) => {
    const response = await fetch(url, { headers: range ? { Range: range } : {}, signal: own });
    const { status } = response;
    if (status !== 416)
      checkStatus(response, () => failure(url, `the server answered HTTP ${status}`, 'Check the address'));
    return { response, body: await readBody(response, alive).blob() };
  });
}

const nameOf = (url: string): string => `the recording at ${url.length > 200 ? `${url.slice(0, 200)}…` : url}`;

function failure(url: string, cause: string, remedy: string): SottoError {
  return new SottoError('network', `Could not fetch ${nameOf(url)}: ${cause}. ${remedy}.`);
}
