import type { Reporter } from '../convert/report.ts';
import { findShortcuts, SHORTCUTS_REVISION } from '../convert/shortcuts/shipped.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import type { Manifest, Shortcuts } from '../pack/manifest.ts';
import { suppliesOnDisk } from './disk-folder.ts';
import { type OpenSource, onProcessor } from './open-source.ts';

export async function measureOnProcessor(weights: WhisperWeights, reporter: Reporter): Promise<Shortcuts> {
  const { measureShortcuts, syntheticWindows } = await import('../convert/shortcuts/measure.ts');
  const onProgress = (share: number): void => reporter.progress("Choosing the encoder's shortcuts", share);
  const windows = await syntheticWindows(suppliesOnDisk());
  return onProcessor('plain', (backend) => measureShortcuts(backend, weights, windows, onProgress));
}

/** The shortcuts that come with Sotto, or else the `old` pack's if they are current. Only new ones need `weights`. */
export async function chooseShortcuts(
  { identity, source }: OpenSource,
  old: Manifest | undefined,
  weights: () => Promise<WhisperWeights>,
  reporter: Reporter,
): Promise<Shortcuts> {
  const shipped = await findShortcuts(suppliesOnDisk(), identity);
  if (shipped) return shipped;
  if (old?.source.recipe === source.recipe && old.shortcuts?.revision === SHORTCUTS_REVISION) return old.shortcuts;
  return measureOnProcessor(await weights(), reporter);
}
