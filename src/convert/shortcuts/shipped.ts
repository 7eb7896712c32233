import { isShortcuts, type Shortcuts } from '../../pack/manifest.ts';
import { hasWeights, type Identity } from '../adapters/shipped.ts';
import { parseJsonObject, type Supplies } from '../folder.ts';

export const SHORTCUTS_FILE = 'shortcuts.json';
/** Raise this with any change to how shortcuts are measured, so that `pull` measures them again. */
export const SHORTCUTS_REVISION = 2;

/** The shortcuts in `<model>/shortcuts.json`, if one of those folders has this checkpoint's fingerprint. */
export async function findShortcuts(supplies: Supplies, { fingerprint }: Identity): Promise<Shortcuts | undefined> {
  for (const path of supplies.files.filter((file) => file.endsWith(`/${SHORTCUTS_FILE}`))) {
    if (!(await hasWeights(supplies, path.split('/')[0], fingerprint))) continue;
    const shortcuts = parseJsonObject(await supplies.read(path));
    if (isShortcuts(shortcuts)) return shortcuts;
  }
  return undefined;
}
