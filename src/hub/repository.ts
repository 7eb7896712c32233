import type { CheckpointFolder } from '../convert/folder.ts';
import { SottoError } from '../errors.ts';
import { encodePath, type HubName } from '../pack/hub-name.ts';
import { isCount, isRecord } from '../pack/manifest.ts';
import { readBody } from '../platform/retry.ts';
import { type ListedFile, RemoteFile } from './remote-file.ts';
import { ask, fromHub, gated } from './requests.ts';

/** The listing of a folder comes in pages of a thousand entries. */
const MAX_PAGES = 20;

function askApi(name: HubName, url: string): Promise<{ json: unknown; next?: string }> {
  return fromHub(name, name.repository, async (signal, alive) => {
    const response = await ask(name, url, signal);
    const next = /<([^>]+)>;\s*rel="next"/.exec(response.headers.get('link') ?? '')?.[1];
    const text = await readBody(response, alive).text();
    try {
      return { json: JSON.parse(text), next };
    } catch {
      throw notAHub(name);
    }
  });
}

const notAHub = ({ hub }: HubName): SottoError =>
  new SottoError('network', `${hub} does not answer as the Hugging Face hub does. Check its address, and any proxy.`);

const apiOf = ({ hub, repository }: HubName): string => `${hub}/api/models/${repository}`;

async function commitOf(name: HubName): Promise<string> {
  const { json } = await askApi(name, `${apiOf(name)}/revision/${encodeURIComponent(name.revision ?? 'main')}`);
  if (!isRecord(json) || typeof json.sha !== 'string' || !/^\w+$/.test(json.sha)) throw notAHub(name);
  if (json.gated) throw gated(name);
  return json.sha;
}

/** A page cannot read the headers of a redirect, which state a file's hash, so that is taken from the listing. */
async function listFiles(name: HubName, commit: string): Promise<Map<string, Omit<ListedFile, 'url' | 'path'>>> {
  const files = new Map<string, Omit<ListedFile, 'url' | 'path'>>();
  let url: string | undefined =
    `${apiOf(name)}/tree/${commit}${name.subfolder ? `/${encodePath(name.subfolder)}` : ''}`;
  for (let page = 0; url && page < MAX_PAGES; page++) {
    const { json, next }: { json: unknown; next?: string } = await askApi(name, url);
    if (!Array.isArray(json)) throw notAHub(name);
    for (const { type, path, size, oid, lfs } of json.filter(isRecord)) {
      const hash = String(isRecord(lfs) ? lfs.oid : oid);
      if (type === 'file' && isCount(size)) files.set(String(path).replace(/^.*\//, ''), { size, hash });
    }
    // A mirror may pass on the hub's own link.
    url = next && `${url.split('?')[0]}${new URL(next, url).search}`;
  }
  return files;
}

/** One folder of a repository on the hub, as of one commit. */
export class Repository implements CheckpointFolder {
  readonly name: string;
  readonly commit: string;
  readonly #hubName: HubName;
  readonly #files: Awaited<ReturnType<typeof listFiles>>;
  readonly #read = new Map<string, Promise<Uint8Array>>();

  /** By default the commit is the one that the name's revision has now. */
  static async open(name: HubName, commit?: string): Promise<Repository> {
    const pinned = commit ?? (await commitOf(name));
    return new Repository(name, pinned, await listFiles(name, pinned));
  }

  private constructor(name: HubName, commit: string, files: Awaited<ReturnType<typeof listFiles>>) {
    this.name = [name.repository, name.subfolder].filter(Boolean).join('/');
    this.commit = commit;
    this.#hubName = name;
    this.#files = files;
  }

  has(file: string): boolean {
    return this.#files.has(file);
  }

  urlOf(file: string): string {
    const { hub, repository, subfolder } = this.#hubName;
    return `${hub}/${repository}/resolve/${this.commit}/${encodePath(subfolder ? `${subfolder}/${file}` : file)}`;
  }

  open(file: string): RemoteFile {
    const listed = this.#files.get(file);
    if (!listed) throw new SottoError('checkpoint-missing', `${this.name} has no ${file}.`);
    return new RemoteFile(this.#hubName, { ...listed, path: `${this.name}/${file}`, url: this.urlOf(file) });
  }

  read(file: string): Promise<Uint8Array> {
    const whole = this.#read.get(file) ?? this.open(file).readWhole();
    this.#read.set(file, whole);
    return whole;
  }
}
