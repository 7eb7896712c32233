// The steps of `sotto pull`, on a checkpoint that is still arriving.
import { fingerprintOf } from '../convert/adapters/fingerprint.ts';
import { findAdapters, needsRefit, withRefit } from '../convert/adapters/shipped.ts';
import { TOKENIZER_OWNERS } from '../convert/catalogue.ts';
import { capabilitiesOf } from '../convert/checkpoint/capabilities.ts';
import { openCheckpoint, SETTINGS_FILES } from '../convert/checkpoint/open.ts';
import { onKernels } from '../convert/kernels.ts';
import { packAdapters, packBody, sourceOf } from '../convert/pack-parts.ts';
import { fitSketcher } from '../convert/refit/refit.ts';
import { planRounding, type RoundingStep } from '../convert/round.ts';
import { measureShortcuts, syntheticWindows } from '../convert/shortcuts/measure.ts';
import { findShortcuts } from '../convert/shortcuts/shipped.ts';
import { tailRecordings } from '../convert/tail/clips.ts';
import { recordTail } from '../convert/tail/tail.ts';
import type { Manifest } from '../pack/manifest.ts';
import { sha256Of } from '../pack/sha256.ts';
import { type RemoteFile, WrongHash } from './remote-file.ts';
import { Repository } from './repository.ts';
import { checkRoom } from './room.ts';
import type { HubJob } from './types.ts';

/** The tail, the tokenizer and the adapters add at most this much to a pack. */
const EXTRA_BYTES = 25e6;
/** Each step's share of the time, where the checkpoint needs them all. */
const SHARES = { tail: 0.17, shortcuts: 0.17, refit: 0.66 };

async function identify({ repository }: HubJob, files: readonly RemoteFile[]): Promise<Manifest['source']> {
  const weights = files.length === 1 ? files[0].hash : await sha256Of(files.map(({ hash }) => hash).join());
  const hashOf = async (file: string) => (repository.has(file) ? sha256Of(await repository.read(file)) : undefined);
  return sourceOf(weights, await Promise.all(SETTINGS_FILES.map(hashOf)));
}

/** Runs the steps from `first` on. Each file's hash is checked before the journal takes its last step. */
async function download(job: HubJob, files: readonly RemoteFile[], steps: readonly RoundingStep[], first: number) {
  let total = 0;
  for (const file of files) {
    const before = total;
    file.onProgress = (received) => job.tell({ stage: 'download', loaded: before + received, total });
    total += file.size;
  }
  try {
    for (let index = first; index < steps.length; index++) {
      const file = steps[index].slice.file as RemoteFile;
      await steps[index].run();
      if (steps[index + 1]?.slice.file !== file) await file.finish();
      await job.journal.note(steps, index + 1);
    }
  } catch (thrown) {
    if (thrown instanceof WrongHash) await job.store.dropPieces();
    throw thrown;
  }
  job.tell({ stage: 'download', loaded: total, total });
}

/** Converts the repository's checkpoint, stores the pack's files, and gives its manifest. */
export async function convertCheckpoint(job: HubJob): Promise<Manifest> {
  const { name, repository, store, journal, supplies, threads, tell } = job;
  const warn = (message: string): void => tell({ warning: { code: 'checkpoint-incomplete', message } });
  const checkpoint = await openCheckpoint(repository, { warn }, async (vocabulary) => {
    const owner = TOKENIZER_OWNERS[vocabulary];
    if (owner) warn(`${repository.name} has no tokenizer.json, so that of ${owner} is used.`);
    return owner ? Repository.open({ hub: name.hub, repository: owner }) : undefined;
  });
  const files = checkpoint.files as RemoteFile[];
  const { weights: rounded, steps, samples, bytes } = await planRounding(checkpoint);
  const [source, recordings] = [await identify(job, files), await tailRecordings(supplies)];
  // The journal and the pack are both in storage for a moment.
  await checkRoom(repository.name, bytes, 2 * bytes + EXTRA_BYTES - (await store.pieceBytes()));

  await journal.begin(repository.commit, `${source.recipe} ${steps.length}`);
  await download(job, files, steps, await journal.restore(steps));

  const progress = (share: number): void => tell({ stage: 'convert', loaded: Math.round(share * bytes), total: bytes });
  progress(0);
  const fingerprint = await fingerprintOf(checkpoint, samples);
  const identity = { fingerprint, sha256: source.sha256, width: checkpoint.dimensions.width };
  let adapters = await findAdapters(supplies, identity);
  const shipped = await findShortcuts(supplies, identity);
  const total = SHARES.tail + (shipped ? 0 : SHARES.shortcuts) + (needsRefit(adapters) ? SHARES.refit : 0);
  const during = (step: keyof typeof SHARES, before: number) => (share: number) =>
    progress((before + share * SHARES[step]) / total);
  const tail = await onKernels(threads, 'plain', (backend) =>
    recordTail(backend, rounded, recordings, during('tail', 0)),
  );
  const weights = { ...rounded, tail };
  const shortcuts =
    shipped ??
    (await onKernels(threads, 'plain', async (backend) =>
      measureShortcuts(backend, weights, await syntheticWindows(supplies), during('shortcuts', SHARES.tail)),
    ));
  if (needsRefit(adapters)) {
    const refit = await onKernels(threads, 'fastest', (backend) =>
      fitSketcher(backend, weights, supplies, during('refit', total - SHARES.refit)),
    );
    adapters = await withRefit(adapters, refit, supplies, identity);
  }

  const origin = name.repository.split('/')[1];
  return store.writeUnlisted(async (save) => ({
    ...(await packBody(checkpoint, weights, source, save)),
    name: origin,
    capabilities: capabilitiesOf(checkpoint, origin, { warn }),
    shortcuts,
    ...(await packAdapters(adapters, save)),
  }));
}
