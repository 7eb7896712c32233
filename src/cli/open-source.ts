// Opens and converts a checkpoint on disk, for `pull` and `quantize`.
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fingerprintOf } from '../convert/adapters/fingerprint.ts';
import type { Identity } from '../convert/adapters/shipped.ts';
import { capabilitiesOf } from '../convert/checkpoint/capabilities.ts';
import { openCheckpoint, SETTINGS_FILES } from '../convert/checkpoint/open.ts';
import type { Checkpoint } from '../convert/checkpoint/types.ts';
import { sourceOf } from '../convert/pack-parts.ts';
import type { Refit } from '../convert/refit/layer.ts';
import type { Reporter } from '../convert/report.ts';
import { planRounding } from '../convert/round.ts';
import { tailRecordings } from '../convert/tail/clips.ts';
import { recordTail } from '../convert/tail/tail.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import type { SimdBackend } from '../ops/simd/backend.ts';
import type { Manifest } from '../pack/manifest.ts';
import { folderOnDisk, suppliesOnDisk } from './disk-folder.ts';
import { hashFiles } from './files.ts';
import { fetchStandardTokenizer, type Source } from './sources/resolve.ts';

const MAX_THREADS = 8;

/** A checkpoint, with what a manifest says of it. */
export interface OpenSource extends Required<Pick<Manifest, 'source' | 'capabilities'>> {
  checkpoint: Checkpoint;
  identity: Identity;
}

export async function openSource({ fetch, origin }: Source, reporter: Reporter): Promise<OpenSource> {
  const folder = await fetch();
  const checkpoint = await openCheckpoint(folderOnDisk(folder), reporter, async (size) => {
    const standIn = await fetchStandardTokenizer(size, reporter);
    return standIn === undefined ? undefined : folderOnDisk(standIn);
  });
  const sha256 = await hashFiles(checkpoint.files.map(({ path }) => path));
  const paths = SETTINGS_FILES.map((file) => join(folder, file));
  const settings = await Promise.all(paths.map((path) => (existsSync(path) ? hashFiles([path]) : undefined)));
  return {
    checkpoint,
    identity: { fingerprint: await fingerprintOf(checkpoint), sha256, width: checkpoint.dimensions.width },
    source: await sourceOf(sha256, settings),
    capabilities: capabilitiesOf(checkpoint, origin, reporter),
  };
}

/** The kernels are loaded only now, so that a pack that is up to date does not wait for them. */
export async function onProcessor<Result>(
  build: 'plain' | 'fastest',
  work: (backend: SimdBackend) => Promise<Result>,
): Promise<Result> {
  const { onKernels } = await import('../convert/kernels.ts');
  return onKernels(Math.min(MAX_THREADS, availableParallelism()), build, work);
}

async function convert(checkpoint: Checkpoint, reporter: Reporter): Promise<WhisperWeights> {
  const { weights, steps } = await planRounding(checkpoint);
  for (const [index, step] of steps.entries()) {
    await step.run();
    reporter.progress('Rounding to INT8', (index + 1) / steps.length);
  }
  const recordings = await tailRecordings(suppliesOnDisk());
  const onProgress = (share: number): void => reporter.progress('Recording the tail', share);
  return {
    ...weights,
    tail: await onProcessor('plain', (backend) => recordTail(backend, weights, recordings, onProgress)),
  };
}

/** Gives a checkpoint's weights in INT8 with their tail, converting them when they are first asked for. */
export function converter(checkpoint: Checkpoint, reporter: Reporter): () => Promise<WhisperWeights> {
  let converted: Promise<WhisperWeights> | undefined;
  return () => {
    converted ??= convert(checkpoint, reporter);
    return converted;
  };
}

export async function refitSketcher(weights: WhisperWeights, reporter: Reporter): Promise<Refit> {
  const { fitSketcher } = await import('../convert/refit/refit.ts');
  const onProgress = (share: number): void => reporter.progress('Refitting the sketcher', share);
  return onProcessor('fastest', (backend) => fitSketcher(backend, weights, suppliesOnDisk(), onProgress));
}
