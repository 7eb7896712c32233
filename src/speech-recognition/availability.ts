import { messageOf } from '../errors.ts';
import { LANGUAGE_CODES } from '../languages/names.ts';
import { codeAmong } from '../languages/tags.ts';
import { addressOf, storageKeyOf } from '../pack/address.ts';
import { capabilitiesOfPack } from '../pack/capabilities.ts';
import { downloadManifest } from '../pack/download.ts';
import { isHubUrl } from '../pack/hub-name.ts';
import { listStoredPacks, PackStore } from '../pack/storage.ts';
import { type ConfiguredModel, configuredModel } from './model.ts';
import { required, toEnum, toSequence } from './webidl.ts';

const QUALITIES = ['command', 'dictation', 'conversation'] as const;

export type AvailabilityStatus = 'unavailable' | 'downloadable' | 'downloading' | 'available';

/** What `available()` and `install()` ask about. */
export interface SpeechRecognitionOptions {
  /** Tags such as `pt-BR`. */
  langs: readonly string[];
  /** Whether `available()` is to tell a stored model from one that has yet to be fetched. */
  processLocally?: boolean;
  /** Has no effect, since one model serves every quality. */
  quality?: (typeof QUALITIES)[number];
}

function checkedTags(options: SpeechRecognitionOptions): string[] {
  const tags = toSequence(required(options?.langs, '"langs"'), '"langs"').map(String);
  toEnum(options.quality ?? 'command', QUALITIES, '"quality"');
  for (const tag of tags) {
    try {
      Intl.getCanonicalLocales(tag);
    } catch {
      throw new DOMException(`"${tag}" is not a language tag, such as "de" or "pt-BR".`, 'SyntaxError');
    }
  }
  return tags;
}

async function languagesOf(model: ConfiguredModel): Promise<readonly string[]> {
  if (model.transcriber) return model.transcriber.languages;
  if (isHubUrl(model.url)) {
    // Asking does not contact the hub, so until a model is stored only its name tells what it knows.
    const stored = await new PackStore(model.url).manifest();
    return stored ? capabilitiesOfPack(stored).languages : /\.en\b/.test(model.url) ? ['en'] : LANGUAGE_CODES;
  }
  const address = addressOf(model.url);
  const manifest = await downloadManifest(address, { patience: { stallMs: 5000, pausesMs: [] } }).catch(
    async (thrown: unknown) => (await new PackStore(address.folder).manifest()) ?? Promise.reject(thrown),
  );
  return capabilitiesOfPack(manifest).languages;
}

async function knowsAll(model: ConfiguredModel, tags: readonly string[]): Promise<boolean> {
  if (tags.length === 0) return false;
  const languages = await languagesOf(model);
  return tags.every((tag) => codeAmong(languages, tag));
}

/** The specification has no place for the cause of a failure but the console. */
function logFailure(thrown: unknown): false {
  console.warn(messageOf(thrown));
  return false;
}

export async function availability(options: SpeechRecognitionOptions): Promise<AvailabilityStatus> {
  const model = configuredModel();
  if (!(await knowsAll(model, checkedTags(options)).catch(logFailure))) return 'unavailable';
  // `start()` fetches what it lacks.
  if (!options.processLocally) return 'available';
  const folder = storageKeyOf(model.url);
  const isStored = (await listStoredPacks()).some(({ url, complete }) => url === folder && complete);
  if (isStored || model.transcriber) return 'available';
  return model.isLoading ? 'downloading' : 'downloadable';
}

export async function install(options: SpeechRecognitionOptions): Promise<boolean> {
  const model = configuredModel();
  const tags = checkedTags(options);
  const load = async (): Promise<boolean> => (await knowsAll(model, tags)) && !!(await model.use((loading) => loading));
  return load().catch(logFailure);
}
