import { createSHA1, createSHA256, type IHasher } from 'hash-wasm';
import type { LargeFile } from '../convert/folder.ts';
import { SottoError } from '../errors.ts';
import type { HubName } from '../pack/hub-name.ts';
import { unlessAborted } from '../platform/abort.ts';
import { readBody } from '../platform/retry.ts';
import { ask, fromHub } from './requests.ts';

/** A peek fetches at least this much, since the next peek is usually close by. */
const READ_AHEAD = 2 ** 16;
/** Bytes that nobody wants are hashed in pieces of this size. */
const SKIP_BYTES = 2 ** 22;
/** The largest that a checkpoint's settings or tokenizer can sensibly be. */
const MAX_WHOLE_BYTES = 50e6;
const GIT_HASH_LENGTH = 40;

/** A file as the hub lists it. Its `hash` is a SHA-256, or the SHA-1 by which Git knows it. */
export interface ListedFile {
  path: string;
  url: string;
  size: number;
  hash: string;
}

/** How far a download has come: enough to go on from there in another tab, and still check the whole file's hash. */
export interface Bookmark {
  position: number;
  hashState: number[];
}

interface Connection {
  stopper: AbortController;
  reader?: ReadableStreamDefaultReader<Uint8Array>;
  /** What has arrived and has not been taken. */
  rest: Uint8Array;
}

export class WrongHash extends SottoError {}

/** A file on the hub. `read` takes it as one download, which is hashed as it passes and resumes if it breaks. */
export class RemoteFile implements LargeFile {
  readonly path: string;
  readonly size: number;
  readonly hash: string;
  /** Hears how many of the file's bytes have come. */
  onProgress?: (received: number) => void;
  readonly #name: HubName;
  readonly #url: string;
  readonly #peeks: { start: number; bytes: Uint8Array }[] = [];
  #hasher?: Promise<IHasher>;
  #connection?: Connection;
  #position = 0;

  constructor(name: HubName, listed: ListedFile) {
    this.path = listed.path;
    this.size = listed.size;
    this.hash = listed.hash;
    this.#name = name;
    this.#url = listed.url;
  }

  async peek(start: number, end: number): Promise<Uint8Array> {
    if (end <= start) return new Uint8Array();
    const known = this.#peeks.findLast((peek) => peek.start <= start && end <= peek.start + peek.bytes.length);
    if (known) return known.bytes.slice(start - known.start, end - known.start);
    const length = Math.min(this.size, Math.max(end, start + READ_AHEAD)) - start;
    const bytes = await fromHub(this.#name, this.path, async (signal, alive) => {
      const body = await readBody(await this.#request(signal, start, start + length), alive).arrayBuffer();
      if (body.byteLength !== length) throw new Error('the connection closed early');
      return new Uint8Array(body);
    });
    this.#peeks.push({ start, bytes });
    return bytes.slice(0, end - start);
  }

  async read(start: number, end: number): Promise<Uint8Array> {
    if (start < this.#position) return this.peek(start, end);
    while (this.#position < start) await this.#take(Math.min(SKIP_BYTES, start - this.#position));
    return this.#take(end - start);
  }

  /** Reads to the end, and checks the hash. */
  async finish(): Promise<void> {
    await this.read(this.size, this.size);
    this.#disconnect();
    if ((await this.#hashing()).digest() === this.hash) return;
    const remedy = 'Try again. If it fails again, something between here and the hub is changing the file.';
    throw new WrongHash('checkpoint-invalid', `${this.path} does not have the hash that the hub states. ${remedy}`);
  }

  async readWhole(): Promise<Uint8Array> {
    if (this.size > MAX_WHOLE_BYTES) throw new SottoError('checkpoint-invalid', `${this.path} is far too large.`);
    const bytes = await this.read(0, this.size);
    await this.finish();
    return bytes;
  }

  async bookmark(): Promise<Bookmark> {
    return { position: this.#position, hashState: [...(await this.#hashing()).save()] };
  }

  /** Throws if the bookmark is from another version of the hashing library. */
  async resume({ position, hashState }: Bookmark): Promise<void> {
    (await this.#hashing()).load(Uint8Array.from(hashState));
    this.#position = position;
  }

  #hashing(): Promise<IHasher> {
    this.#hasher ??=
      this.hash.length === GIT_HASH_LENGTH
        ? createSHA1().then((sha1) => sha1.init().update(`blob ${this.size}\0`))
        : createSHA256().then((sha256) => sha256.init());
    return this.#hasher;
  }

  async #request(signal: AbortSignal, start: number, end = this.size): Promise<Response> {
    const isWhole = start === 0 && end === this.size;
    const response = await ask(this.#name, this.#url, signal, isWhole ? undefined : `${start}-${end - 1}`);
    if (isWhole || response.status === 206) return response;
    const message = `${this.#name.hub} does not answer Range requests, which converting ${this.path} in a page needs.`;
    throw new SottoError('network', message);
  }

  /** The next bytes of the download. */
  async #take(length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    let filled = 0;
    await fromHub(this.#name, this.path, async (signal, alive) => {
      try {
        while (filled < length) {
          const chunk = await unlessAborted(this.#next(this.#position + filled, length - filled), signal);
          bytes.set(chunk, filled);
          filled += chunk.length;
          alive(filled);
          this.onProgress?.(this.#position + filled);
        }
      } catch (thrown) {
        this.#disconnect();
        throw thrown;
      }
    });
    // Peeked bytes have been used already, so they are hashed in place of the download's own copy.
    for (const peek of this.#peeks) {
      const offset = peek.start - this.#position;
      if (offset >= length || -offset >= peek.bytes.length) continue;
      bytes.set(peek.bytes.subarray(Math.max(0, -offset), length - offset), Math.max(0, offset));
    }
    (await this.#hashing()).update(bytes);
    this.#position += length;
    return bytes;
  }

  /** At most `length` bytes. A new connection starts at `from`. */
  async #next(from: number, length: number): Promise<Uint8Array> {
    this.#connection ??= { stopper: new AbortController(), rest: new Uint8Array() };
    const connection = this.#connection;
    connection.reader ??= (await this.#request(connection.stopper.signal, from)).body?.getReader();
    const chunk = connection.rest.length > 0 ? connection.rest : (await connection.reader?.read())?.value;
    if (!chunk) throw new Error('the connection closed early');
    connection.rest = chunk.subarray(length);
    return chunk.subarray(0, length);
  }

  #disconnect(): void {
    this.#connection?.stopper.abort();
    this.#connection = undefined;
  }
}
