import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { noWeightsIn, REMEDIES, SETTINGS_FILES, WEIGHT_FILES } from '../../convert/checkpoint/open.ts';
import { SAFETENSORS_INDEX, shardsListedIn } from '../../convert/checkpoint/transformers.ts';
import type { Reporter } from '../../convert/report.ts';
import { SottoError } from '../../errors.ts';
import { checkStatus, describeStatus, type Patience, persist } from '../../platform/retry.ts';
import { folderOnDisk } from '../disk-folder.ts';
import { hasHash } from '../files.ts';
import { type HubAddress, takeFromCache } from './hub-cache.ts';
import { hubEndpoint, hubToken, isOffline } from './hub-settings.ts';
import { fetchByProxy } from './proxy.ts';
import { type RemoteFile, rateLimitOptions, transfer } from './transfer.ts';

/** Marks a folder whose download was finished, and so can be used offline. */
const FINISHED = '.finished';
const MAX_REDIRECTS = 5;
/** An earlier download may be at hand, so a hub that does not answer is soon given up. */
const BRIEF: Patience = { stallMs: 10_000, pausesMs: [300] };

/** Such as `owner/name/subfolder@revision`. */
export const describeAddress = ({ repository, subfolder, revision }: HubAddress): string =>
  repository + (subfolder ? `/${subfolder}` : '') + (revision ? `@${revision}` : '');

/** One checkpoint on the Hugging Face hub, as of the commit that the hub first names. */
export class HubRepository {
  readonly #address: HubAddress;
  readonly #name: string;
  readonly #endpoint = hubEndpoint();
  readonly #headers: Record<string, string>;
  readonly #reporter: Reporter;
  readonly #described = new Map<string, RemoteFile | undefined>();
  #commit?: string;

  constructor(address: HubAddress, reporter: Reporter) {
    this.#address = address;
    this.#name = describeAddress(address);
    if (isOffline()) {
      throw new SottoError(
        'network',
        `HF_HUB_OFFLINE is set, so ${this.#name} was not fetched from the hub. Unset it.`,
      );
    }
    const token = hubToken();
    // Compression would hide each file's length, and spoil ranges.
    this.#headers = { 'Accept-Encoding': 'identity', ...(token && { Authorization: `Bearer ${token}` }) };
    this.#reporter = reporter;
  }

  /** Downloads whichever kind of checkpoint the repository holds into `folder`, skipping files that are unchanged. */
  async downloadCheckpoint(folder: string): Promise<void> {
    const weights = await this.#firstOf(WEIGHT_FILES);
    if (!weights) throw noWeightsIn(this.#name, await this.#firstOf(Object.keys(REMEDIES)));
    const files: string[] = [];
    for (const file of SETTINGS_FILES) if (await this.#describe(file)) files.push(file);
    files.push(weights);

    for (const file of [...SETTINGS_FILES, ...WEIGHT_FILES]) {
      if (files.includes(file)) await this.download(file, folder);
      else rmSync(join(folder, file), { force: true });
    }
    const shards = weights === SAFETENSORS_INDEX ? await shardsListedIn(folderOnDisk(folder)) : [];
    for (const shard of shards) await this.download(shard, folder);
    writeFileSync(join(folder, FINISHED), '');
  }

  /** Makes `folder` hold one file, with the hash that the hub states. */
  async download(file: string, folder: string): Promise<void> {
    const remote = await this.#describe(file);
    if (!remote) throw new SottoError('checkpoint-missing', `${this.#name} has no ${file}. Give another repository.`);
    if (!remote.hash) {
      throw new SottoError('network', `${this.#endpoint} states no hash for ${file}. Check HF_ENDPOINT and any proxy.`);
    }
    const path = join(folder, file);
    if (await hasHash(path, remote.hash)) return;
    mkdirSync(folder, { recursive: true });
    rmSync(join(folder, FINISHED), { force: true });
    await takeFromCache({ ...this.#address, revision: this.#commit }, file, remote.hash, path);
    await transfer(remote, path, this.#reporter);
  }

  async #firstOf(files: readonly string[]): Promise<string | undefined> {
    for (const file of files) if (await this.#describe(file)) return file;
    return undefined;
  }

  /** What the hub says of a file, or undefined if the repository lacks it. */
  async #describe(file: string): Promise<RemoteFile | undefined> {
    if (this.#described.has(file)) return this.#described.get(file);
    const { repository, revision = 'main', subfolder } = this.#address;
    const path = [this.#commit ?? revision, ...(subfolder?.split('/') ?? []), file].map(encodeURIComponent).join('/');
    const url = `${this.#endpoint}/${repository}/resolve/${path}`;
    const remedy = 'Check the connection and HTTPS_PROXY, or set HF_ENDPOINT to a mirror.';
    const retry = { patience: BRIEF, remedy, ...rateLimitOptions(this.#reporter) };
    const remote = await persist(`${this.#name} from ${this.#endpoint}`, retry, async (signal) => {
      const response = await this.#head(url, signal);
      const { headers, status } = response;
      if (status === 404 && (headers.get('x-error-code') ?? 'EntryNotFound') === 'EntryNotFound') return undefined;
      if (status >= 400) checkStatus(response, () => this.#refusal(response));
      this.#commit ??= headers.get('x-repo-commit') ?? undefined;
      const etag = headers.get('x-linked-etag') ?? headers.get('etag') ?? '';
      const hash = /\b([\da-f]{64}|[\da-f]{40})\b/.exec(etag)?.[0] ?? '';
      return { url, headers: this.#headers, hash, bytes: Number(headers.get('x-linked-size')) || undefined };
    });
    this.#described.set(file, remote);
    return remote;
  }

  /** Follows redirects within the hub, as for a renamed repository. One to its file store carries the hash itself. */
  async #head(url: string, signal: AbortSignal, redirects = 0): Promise<Response> {
    const response = await fetchByProxy(url, { method: 'HEAD', headers: this.#headers, redirect: 'manual', signal });
    const location = response.headers.get('location');
    if (!location || response.headers.has('x-linked-etag')) return response;
    const next = new URL(location, url);
    const staysOnHub = next.origin === new URL(url).origin;
    return staysOnHub && redirects < MAX_REDIRECTS ? this.#head(next.href, signal, redirects + 1) : response;
  }

  #refusal(response: Response): SottoError {
    const { repository, revision = 'main' } = this.#address;
    const status = `(${describeStatus(response)})`;
    const messages: Record<string, string> = {
      RevisionNotFound: `${repository} has no revision "${revision}" ${status}. Give --revision a branch, a tag or a commit.`,
      GatedRepo: `${repository} is gated ${status}. Ask for access on its page, then log in with \`hf auth login\` or set HF_TOKEN.`,
    };
    return new SottoError(
      'checkpoint-missing',
      messages[response.headers.get('x-error-code') ?? ''] ??
        `The hub has no repository ${repository} that you may read ${status}, and there is no such folder. ` +
          'Check the name; for a private or gated model, log in with `hf auth login` or set HF_TOKEN.',
    );
  }
}

/** Whether `downloadCheckpoint` ran to its end in this folder. */
export function isFinishedDownload(folder: string): boolean {
  return existsSync(join(folder, FINISHED));
}
