// Models that the app can fetch from the Hugging Face hub. Listing them contacts no one.
import { LANGUAGE_CODES } from '../../../languages/names.ts';
import { hubUrlOf, isHubUrl, parseHubUrl } from '../../../pack/hub-name.ts';
import type { ListedPack } from './packs.ts';

/** Whoever hosts the app can name a mirror in index.html. */
const MIRROR = document.querySelector<HTMLMetaElement>('meta[name=sotto-hub]')?.content;

/** The megabytes of each of OpenAI's usual checkpoints, and of the pack that it becomes. */
const USUAL_SIZES = { tiny: [151, 50], base: [290, 89], small: [967, 265], 'large-v3-turbo': [1618, 850] };

/** The languages that all of those models know. Only the newest also know Cantonese. */
const USUAL_LANGUAGES = LANGUAGE_CODES.filter((code) => code !== 'yue');

const known = new Map<string, ListedPack>();

/** The one object for the model at an `hf://` URL. */
export function hubPack(url: string, facts?: Omit<ListedPack, 'name' | 'folder'>): ListedPack {
  const { repository, subfolder, revision } = parseHubUrl(url);
  const path = [repository.replace(/^openai\//, ''), subfolder].filter(Boolean).join('/');
  const pack = known.get(url) ?? { name: revision ? `${path}@${revision}` : path, folder: url, ...facts };
  known.set(url, pack);
  return pack;
}

/** Takes `owner/name`, its `hf://` form, or the address of its page on the hub. Throws at anything else. */
export function hubUrlFromText(text: string): string {
  const typed = text.trim();
  const path = typed.replace(/^(https?:\/\/)?(huggingface\.co|hf\.co)\//i, '').replace(/[?#].*/, '');
  const name = isHubUrl(path) ? path : `hf://${path.replace(/^([^/]+\/[^/]+)\/tree\//, '$1@')}`;
  return hubUrlOf(name, MIRROR && new URL(MIRROR, document.baseURI).href);
}

export const USUAL_PACKS = Object.entries(USUAL_SIZES).map(([size, [download, bytes]]) =>
  hubPack(hubUrlFromText(`openai/whisper-${size}`), {
    download: download * 1e6,
    bytes: bytes * 1e6,
    languages: USUAL_LANGUAGES,
  }),
);

export const hubHostOf = ({ folder }: ListedPack): string => new URL(parseHubUrl(folder).hub).host;
