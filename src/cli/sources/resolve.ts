import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { KNOWN_MODELS, TOKENIZER_OWNERS } from '../../convert/catalogue.ts';
import { WEIGHT_FILES } from '../../convert/checkpoint/open.ts';
import type { Reporter } from '../../convert/report.ts';
import { hasCode, SottoError } from '../../errors.ts';
import { isHubUrl, parseHubUrl } from '../../pack/hub-name.ts';
import { cacheFolder } from '../paths.ts';
import { describeAddress, HubRepository, isFinishedDownload } from './hub.ts';
import { cachedSnapshot, type HubAddress } from './hub-cache.ts';

/** Where a checkpoint comes from. */
export interface Source {
  /** What its pack is called. */
  name: string;
  /** The name of its repository or folder, without the owner. */
  origin: string;
  /** The checkpoint's folder, downloaded and checked if need be. */
  fetch(): Promise<string>;
}

/** Which part of a repository to take. */
export type SourceOptions = Pick<HubAddress, 'revision' | 'subfolder'>;

/** A path to one of these stands for its folder. */
const WEIGHTS = /^model(\.bin|(-\d+-of-\d+)?\.safetensors)$/;
const REPOSITORY_ID = /^\w[\w.-]*\/\w[\w.-]*$/;

const holdsWeights = (folder: string): boolean => WEIGHT_FILES.some((file) => existsSync(join(folder, file)));

function downloadFolder({ repository, ...rest }: HubAddress): string {
  const name = describeAddress({ repository: repository.replace('/', '--'), ...rest });
  return join(cacheFolder(), 'checkpoints', encodeURIComponent(name));
}

async function fetchNewest(address: HubAddress, reporter: Reporter): Promise<string> {
  const folder = downloadFolder(address);
  try {
    await new HubRepository(address, reporter).downloadCheckpoint(folder);
    return folder;
  } catch (error) {
    const copy = isFinishedDownload(folder) ? folder : cachedSnapshot(address);
    if (!hasCode(error, 'network') || !holdsWeights(copy)) throw error;
    reporter.note(`The hub is out of reach, so the copy in ${copy} is used.`);
    return copy;
  }
}

const hubSource = (given: string, address: HubAddress, reporter: Reporter): Source => ({
  name: basename(given),
  origin: basename(address.repository),
  fetch: () => fetchNewest(address, reporter),
});

function localSource(given: string, { revision, subfolder = '' }: SourceOptions): Source {
  if (revision) throw new SottoError('invalid-option', `--revision is for the hub, and ${given} is on this computer.`);
  const path = resolve(given, subfolder);
  if (!existsSync(path)) throw new SottoError('checkpoint-missing', `${given} has no subfolder ${subfolder}.`);
  const folder = statSync(path).isDirectory() ? path : dirname(path);
  if (folder !== path && !(holdsWeights(folder) && WEIGHTS.test(basename(path)))) {
    throw new SottoError(
      'checkpoint-invalid',
      `${given} is a file. Give the folder of a CTranslate2 or safetensors model.`,
    );
  }
  return { name: basename(folder), origin: basename(folder), fetch: async () => folder };
}

/** A path within a repository, with plain slashes. */
function innerPath(flag: string, value: string | undefined): string | undefined {
  const parts = value?.split(/[/\\]/).filter((part) => part !== '' && part !== '.');
  if (value === '' || parts?.includes('..')) throw new SottoError('invalid-option', `--${flag} cannot be "${value}".`);
  return parts?.join('/') || undefined;
}

/** Takes a checkpoint's folder, a short name such as `base`, or a hub repository's id, in that order. */
export function resolveSource(model: string, reporter: Reporter, options: SourceOptions = {}): Source {
  if (isHubUrl(model)) {
    const { repository, ...named } = parseHubUrl(model);
    const { revision = named.revision, subfolder = named.subfolder } = options;
    return hubSource(repository, { repository, revision, subfolder }, reporter);
  }
  const part = {
    revision: innerPath('revision', options.revision),
    subfolder: innerPath('subfolder', options.subfolder),
  };
  const known = KNOWN_MODELS.get(model);
  // A folder that merely shares a model's name, such as its pack, must not hide the model.
  if (known ? holdsWeights(model) : existsSync(model)) return localSource(model, part);
  const repository = known ?? model;
  if (REPOSITORY_ID.test(repository)) return hubSource(model, { repository, ...part }, reporter);
  throw new SottoError(
    'checkpoint-missing',
    `"${model}" is not a folder, a hub repository (owner/name) or one of these models: ` +
      `${[...KNOWN_MODELS.keys()].sort().join(', ')}.`,
  );
}

/** A folder with Whisper's own `tokenizer.json` for a vocabulary of this size, if there is one. */
export async function fetchStandardTokenizer(vocabulary: number, reporter: Reporter): Promise<string | undefined> {
  const repository = TOKENIZER_OWNERS[vocabulary];
  if (!repository) return undefined;
  const folder = downloadFolder({ repository });
  const copy = [folder, cachedSnapshot({ repository })].find((one) => existsSync(join(one, 'tokenizer.json')));
  try {
    if (!copy) await new HubRepository({ repository }, reporter).download('tokenizer.json', folder);
  } catch (error) {
    if (!(error instanceof SottoError)) throw error;
    reporter.warn(error.message);
    return undefined;
  }
  reporter.warn(`The checkpoint has no tokenizer.json, so that of ${repository} is used.`);
  return copy ?? folder;
}
