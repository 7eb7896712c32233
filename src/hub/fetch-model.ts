import { noWeightsIn, REMEDIES, WEIGHT_FILES } from '../convert/checkpoint/open.ts';
import { asSottoError, hasCode, SottoError } from '../errors.ts';
import { gather } from '../pack/gather.ts';
import { type HubName, originalOf, parseHubUrl } from '../pack/hub-name.ts';
import { filesOf, MANIFEST_FILE, type Manifest, parseManifest, totalBytes } from '../pack/manifest.ts';
import { PackStore } from '../pack/storage.ts';
import { convertCheckpoint } from './convert-checkpoint.ts';
import { Journal } from './journal.ts';
import { Repository } from './repository.ts';
import { ANONYMOUS } from './requests.ts';
import { checkRoom } from './room.ts';
import type { HubEvent, HubJob, HubSetting } from './types.ts';

/** Progress is told in steps of at least this share. */
const PROGRESS_STEP = 1 / 500;

/** Stores a repository's pack as it is, with its adapters, so that nothing need be asked of the hub again. */
async function copyPack({ repository, store, journal, tell }: HubJob): Promise<Manifest> {
  const text = new TextDecoder().decode(await repository.read(MANIFEST_FILE));
  const manifest = parseManifest(text, `${repository.name}/${MANIFEST_FILE}`);
  const files = filesOf(manifest);
  await checkRoom(manifest.name, totalBytes(manifest.shards), totalBytes(await store.lacks(files)));
  await journal.begin(repository.commit);
  await store.begin(manifest);
  const address = { folder: `${repository.name}/`, urlOf: (file: string) => repository.urlOf(file), init: ANONYMOUS };
  await gather({ address, store }, files, (file) => store.read(file), {
    onProgress: (loaded, total) => tell({ stage: 'download', loaded, total }),
  });
  return manifest;
}

/** An unfinished download stays on its commit for as long as the hub has that. */
async function openRepository(name: HubName, journal: Journal): Promise<Repository> {
  const commit = await journal.commit();
  try {
    return await Repository.open(name, commit);
  } catch (thrown) {
    if (commit && hasCode(thrown, 'checkpoint-missing')) return Repository.open(name);
    throw thrown;
  }
}

function nothingIn(repository: Repository): SottoError {
  const original = originalOf(repository.name);
  if (!original)
    return noWeightsIn(
      repository.name,
      Object.keys(REMEDIES).find((file) => repository.has(file)),
    );
  const message = `${repository.name} holds only ONNX files, which Sotto does not read. Use "hf://${original}".`;
  return new SottoError('checkpoint-missing', message);
}

async function isWhole(store: PackStore): Promise<boolean> {
  const manifest = await store.manifest();
  for (const file of manifest ? filesOf(manifest) : []) if (!(await store.read(file))) return false;
  return manifest !== undefined;
}

async function fetchUnlessStored(url: string, setting: HubSetting): Promise<void> {
  const name = parseHubUrl(url);
  const store = new PackStore(url, (cause, remedy) => {
    throw new SottoError('storage', `A model from the hub has to be stored, but ${cause}. ${remedy}`);
  });
  if (await isWhole(store)) return;
  const journal = new Journal(store);
  const repository = await openRepository(name, journal);
  const isCheckpoint = WEIGHT_FILES.some((file) => repository.has(file));
  if (!isCheckpoint && !repository.has(MANIFEST_FILE)) throw nothingIn(repository);
  const job = { ...setting, name, repository, store, journal };
  await store.finish(await (isCheckpoint ? convertCheckpoint(job) : copyPack(job)));
  await store.dropPieces();
}

/** Leaves out the events that would hardly move a progress bar. */
function thinned(tell: HubSetting['tell']): HubSetting['tell'] {
  let last = { stage: '', loaded: 0 };
  return (event) => {
    if ('stage' in event) {
      const { stage, loaded, total } = event;
      const least = loaded === total ? 1 : total * PROGRESS_STEP;
      if (stage === last.stage && loaded - last.loaded < least) return;
      last = event;
    }
    tell(event);
  };
}

/** Makes storage hold the model at an `hf://` URL. Of several tabs one does the work, and the others hear its progress. */
export async function fetchModel(url: string, setting: HubSetting): Promise<void> {
  const [key, tellHere] = [`sotto-hub ${url}`, thinned(setting.tell)];
  const channel = new BroadcastChannel(key);
  channel.onmessage = ({ data }: MessageEvent<HubEvent>) => tellHere(data);
  const tell = thinned((event) => {
    tellHere(event);
    channel.postMessage(event);
  });
  const work = (): Promise<void> => fetchUnlessStored(url, { ...setting, tell });
  try {
    await (navigator.locks ? navigator.locks.request(key, work) : work());
  } catch (thrown) {
    if (!(thrown instanceof RangeError)) throw thrown;
    throw asSottoError(
      thrown,
      'backend-failed',
      'There is too little memory for this model; close other tabs, or use a smaller one',
    );
  } finally {
    channel.close();
  }
}
