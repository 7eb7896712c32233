import { type Folder, parseJsonObject, pathIn } from '../folder.ts';
import { invalidCheckpoint, type StoredModel } from './types.ts';

/** One of a checkpoint's JSON files. An absent one counts as empty. */
export async function readSettings(folder: Folder, file: string): Promise<Record<string, unknown>> {
  const settings = folder.has(file) ? parseJsonObject(await folder.read(file)) : {};
  if (!settings) throw invalidCheckpoint(pathIn(folder, file), 'is not a JSON object');
  return settings;
}

/** A repository with both formats has transformers' settings beside CTranslate2's weights, so both are looked for. */
export async function readDecodingSettings(
  folder: Folder,
): Promise<Pick<StoredModel, 'alignmentHeads' | 'suppressed' | 'suppressedAtStart' | 'language'>> {
  const config = await readSettings(folder, 'config.json');
  const generation = await readSettings(folder, 'generation_config.json');
  return {
    alignmentHeads: config.alignment_heads ?? generation.alignment_heads,
    suppressed: config.suppress_ids ?? generation.suppress_tokens ?? config.suppress_tokens,
    suppressedAtStart: config.suppress_ids_begin ?? generation.begin_suppress_tokens ?? config.begin_suppress_tokens,
    language: generation.language,
  };
}
