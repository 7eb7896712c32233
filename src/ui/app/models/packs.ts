import { isHubUrl } from '../../../pack/hub-name.ts';

/** A pack that this host serves, as `models/index.json` lists it, or a model on the hub. */
export interface ListedPack {
  name: string;
  /** Its folder under `models/`, or its `hf://` URL. */
  folder: string;
  bytes?: number;
  /** For a model on the hub, the bytes of its checkpoint. */
  download?: number;
  languages?: string[];
}

export const DEFAULT_PACK: ListedPack = { name: 'base', folder: 'base' };
const INDEX_TIMEOUT_MS = 8000;

export const packUrl = ({ folder }: ListedPack): string =>
  isHubUrl(folder) ? folder : new URL(`models/${folder.replace(/\/$/, '')}/`, document.baseURI).href;

/** A pack's name without the `whisper-` that most begin with. */
export const shortName = ({ name }: { name: string }): string => name.replace(/^whisper-/i, '');

export function modelName(pack: { name: string }): string {
  const name = shortName(pack);
  return /^(tiny|base|small|medium|large|turbo)/.test(name) ? `Whisper ${name}` : name;
}

/** The packs that the host lists, or else the default one. */
export async function readPackIndex(): Promise<ListedPack[]> {
  try {
    const response = await fetch('models/index.json', { signal: AbortSignal.timeout(INDEX_TIMEOUT_MS) });
    const index: { version: number; packs: ListedPack[] } = await response.json();
    const packs =
      index.version === 1 ? index.packs.filter(({ name, folder }) => name && typeof folder === 'string') : [];
    return packs.length ? packs : [DEFAULT_PACK];
  } catch {
    return [DEFAULT_PACK];
  }
}
