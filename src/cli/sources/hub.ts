import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SottoError } from '../../errors.ts';
import { checkStatus, type Patience, persist } from '../../pack/retry.ts';
import { CTRANSLATE2_FILE } from '../checkpoint/ctranslate2.ts';
import { SETTINGS_FILES } from '../checkpoint/open.ts';
import { SAFETENSORS_FILE, SAFETENSORS_INDEX, shardsListedIn } from '../checkpoint/transformers.ts';
import type { Reporter } from '../report.ts';
import { type RemoteFile, transfer } from './transfer.ts';

/** Marks a folder whose download was finished, and so can be used offline. */
const FINISHED = '.finished';
const WEIGHT_FILES = [CTRANSLATE2_FILE, SAFETENSORS_FILE, SAFETENSORS_INDEX];
const MAX_REDIRECTS = 5;
/** Other sources may be waiting, so a hub that does not answer is soon given up. */
const BRIEF: Patience = { stallMs: 10_000, pausesMs: [300] };

/** One repository on the Hugging Face hub, as of the commit that the hub first names. */
export class HubRepository {
  readonly #id: string;
  readonly #endpoint: string;
  readonly #headers: Record<string, string>;
  readonly #reporter: Reporter;
  #commit?: string;

  constructor(id: string, reporter: Reporter) {
    const { HF_ENDPOINT, HF_HUB_OFFLINE = '', HF_TOKEN } = process.env;
    if (/^(1|on|yes|true)$/i.test(HF_HUB_OFFLINE)) {
      throw new SottoError('network', `HF_HUB_OFFLINE is set, so ${id} was not sought on the hub. Unset it.`);
    }
    this.#id = id;
    this.#endpoint = (HF_ENDPOINT || 'https://huggingface.co').replace(/\/+$/, '');
    if (!/^https?:\/\/./.test(this.#endpoint)) {
      throw new SottoError(
        'invalid-option',
        `HF_ENDPOINT must start with https:// or http://, unlike "${HF_ENDPOINT}".`,
      );
    }
    // Compression would hide each file's length, and spoil ranges.
    this.#headers = { 'Accept-Encoding': 'identity', ...(HF_TOKEN && { Authorization: `Bearer ${HF_TOKEN.trim()}` }) };
    this.#reporter = reporter;
  }

  /** Downloads these files into `folder`, and accepts only the given SHA-256 for each. */
  async downloadPinned(hashes: Record<string, string>, folder: string): Promise<void> {
    for (const [file, hash] of Object.entries(hashes)) await this.download(file, folder, hash);
  }

  /** Downloads whichever kind of checkpoint the repository holds into `folder`, skipping files that are unchanged. */
  async downloadCheckpoint(folder: string): Promise<void> {
    let weights: string | undefined;
    for (const file of WEIGHT_FILES) weights ??= (await this.#describe(file)) && file;
    if (!weights) {
      throw new SottoError(
        'checkpoint-missing',
        `${this.#id} has neither ${CTRANSLATE2_FILE} nor ${SAFETENSORS_FILE}. Give a CTranslate2 or safetensors Whisper model.`,
      );
    }
    for (const stale of [FINISHED, ...WEIGHT_FILES])
      if (stale !== weights) rmSync(join(folder, stale), { force: true });
    for (const file of SETTINGS_FILES) if (await this.#describe(file)) await this.download(file, folder);
    await this.download(weights, folder);
    for (const shard of weights === SAFETENSORS_INDEX ? shardsListedIn(folder) : []) await this.download(shard, folder);
    writeFileSync(join(folder, FINISHED), '');
  }

  /** Downloads one file into `folder`. It must have `pinnedHash`, or else the hash that the hub states. */
  async download(file: string, folder: string, pinnedHash?: string): Promise<void> {
    const remote = await this.#describe(file);
    if (!remote) throw new SottoError('checkpoint-missing', `${this.#id} has no ${file}. Give another repository.`);
    const hash = pinnedHash ?? remote.hash;
    if (!hash) {
      throw new SottoError('network', `${this.#endpoint} states no hash for ${file}. Check HF_ENDPOINT and any proxy.`);
    }
    mkdirSync(folder, { recursive: true });
    await transfer({ ...remote, hash }, join(folder, file), this.#reporter);
  }

  /** What the hub says of a file, or undefined if the repository lacks it. */
  #describe(file: string): Promise<RemoteFile | undefined> {
    const url = `${this.#endpoint}/${this.#id}/resolve/${this.#commit ?? 'main'}/${encodeURIComponent(file)}`;
    const retry = { patience: BRIEF, remedy: 'Check the connection, or set HF_ENDPOINT to a mirror.' };
    return persist(`${this.#id} from ${this.#endpoint}`, retry, async (signal) => {
      const response = await this.#head(url, signal);
      const { headers, status } = response;
      if (status === 404 && headers.get('x-error-code') !== 'RepoNotFound') return undefined;
      if (status >= 400) checkStatus(response, () => this.#refusal(status));
      this.#commit ??= headers.get('x-repo-commit') ?? undefined;
      const etag = headers.get('x-linked-etag') ?? headers.get('etag') ?? '';
      const hash = /\b([\da-f]{64}|[\da-f]{40})\b/.exec(etag)?.[0] ?? '';
      return { url, headers: this.#headers, hash, bytes: Number(headers.get('x-linked-size')) || undefined };
    });
  }

  /** Follows redirects within the hub, as for a renamed repository. One to its file store carries the hash itself. */
  async #head(url: string, signal: AbortSignal, redirects = 0): Promise<Response> {
    const response = await fetch(url, { method: 'HEAD', headers: this.#headers, redirect: 'manual', signal });
    const location = response.headers.get('location');
    if (!location || response.headers.has('x-linked-etag')) return response;
    const next = new URL(location, url);
    const staysOnHub = next.origin === new URL(url).origin;
    return staysOnHub && redirects < MAX_REDIRECTS ? this.#head(next.href, signal, redirects + 1) : response;
  }

  #refusal(status: number): SottoError {
    return new SottoError(
      'checkpoint-missing',
      `The hub has no repository ${this.#id} that you may read (HTTP ${status}), and there is no such folder. ` +
        'Check the name; for a private or gated model, set HF_TOKEN.',
    );
  }
}

/** Whether `downloadCheckpoint` ran to its end in this folder. */
export function isFinishedDownload(folder: string): boolean {
  return existsSync(join(folder, FINISHED));
}
