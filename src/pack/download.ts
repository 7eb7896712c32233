import { SottoError } from '../errors.ts';
import { checkStatus, type Patience, persist } from '../platform/retry.ts';
import type { PackAddress } from './address.ts';
import { looksLikeHtml, MANIFEST_FILE, type Manifest, type PackFile, parseManifest, REPULL } from './manifest.ts';
import { sha256Of } from './sha256.ts';

export interface DownloadOptions {
  signal?: AbortSignal;
  /** Called with how much of the file has come. */
  onBytes?: (received: number) => void;
  cache?: RequestCache;
  patience?: Patience;
}

const REMEDY = 'Check the connection and try again. A host on another origin must allow this page by CORS.';

function checkFound(response: Response, where: string): void {
  const { status } = response;
  const remedy = [401, 403].includes(status)
    ? 'Check that the file is there, and that the host lets this page read it.'
    : "Check the model's URL, and that the whole folder written by `sotto pull` is served there.";
  checkStatus(response, () => new SottoError('pack-missing', `${where} is missing (HTTP ${status}). ${remedy}`));
}

/** Fetches a pack's manifest, always asking the server whether it has changed. */
export function downloadManifest(address: PackAddress, options: DownloadOptions): Promise<Manifest> {
  const where = address.folder + MANIFEST_FILE;
  return persist(where, { ...options, remedy: REMEDY }, async (signal) => {
    const response = await fetch(address.urlOf(MANIFEST_FILE), { signal, cache: 'no-cache' });
    checkFound(response, where);
    return parseManifest(await response.text(), where);
  });
}

/** Fills `bytes` from the file, resuming after a break. Returns the length seen, stopping once it is too great. */
function receive(address: PackAddress, file: string, bytes: Uint8Array, options: DownloadOptions): Promise<number> {
  let received = 0;
  return persist(address.folder + file, { ...options, remedy: REMEDY }, async (signal, alive) => {
    const headers = received ? { Range: `bytes=${received}-` } : undefined;
    const response = await fetch(address.urlOf(file), { ...address.init, signal, headers, cache: options.cache });
    if (response.status === 200 || response.status === 416) received = 0;
    checkFound(response, address.folder + file);
    const reader = response.body?.getReader();
    while (reader && received <= bytes.length) {
      const { done, value } = await reader.read();
      if (done) break;
      bytes.set(value.subarray(0, bytes.length - received), received);
      received += value.length;
      alive(received);
      options.onBytes?.(Math.min(received, bytes.length));
    }
    return received;
  });
}

function describeFault(bytes: Uint8Array, length: number): string {
  const start = new TextDecoder().decode(bytes.subarray(0, 256));
  if (looksLikeHtml(start)) return 'is an HTML page, which some hosts serve in place of a missing file';
  if (start.startsWith('version https://git-lfs')) return 'is a Git LFS pointer, not the file itself';
  if (length < bytes.length) return `is truncated: it has ${length} of its ${bytes.length} bytes`;
  if (length > bytes.length) return `is corrupt: it is longer than its ${bytes.length} bytes`;
  return "is corrupt: its SHA-256 is not the manifest's";
}

/** Fetches one of a pack's files, and checks its length and hash. */
export async function downloadFile(
  address: PackAddress,
  { file, bytes: expected, sha256 }: PackFile,
  options: DownloadOptions,
): Promise<Uint8Array<ArrayBuffer>> {
  const bytes = new Uint8Array(expected);
  let length = 0;
  // The second try goes past the HTTP cache, which may hold the bad copy.
  for (const cache of [options.cache, 'reload'] as const) {
    length = await receive(address, file, bytes, { ...options, cache });
    if (length === expected && (await sha256Of(bytes)) === sha256) return bytes;
  }
  throw new SottoError('pack-corrupt', `${address.folder + file} ${describeFault(bytes, length)}. ${REPULL}`);
}
