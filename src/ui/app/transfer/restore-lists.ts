import { quote } from '../../../phrases/parse/entry.ts';
import type { Phrase } from '../../../phrases/types.ts';
import type { ListInfo, PhraseList } from '../../components/phrases/list.ts';
import { FIRST_LIST, PhraseLists } from '../../components/phrases/lists.ts';
import { count } from '../../wording.ts';
import type { BackupReader } from './backup-reader.ts';

/** Ends the name of what is added beside its namesake. */
export const BESIDE = ' (from the backup)';

/** Adds a list as the backup has it, switched off. Returns whether that was needed. */
async function addBeside({ name }: ListInfo, phrases: Phrase[]): Promise<boolean> {
  const store = PhraseLists.shared;
  const isCopy = (list: PhraseList): boolean =>
    list.info.name === name + BESIDE && Object.values(list.compare(phrases)).every(({ length }) => length === 0);
  if (store.lists.some(isCopy)) return false;
  await store.put(await store.create(name + BESIDE, false), phrases);
  return true;
}

/** Gives each list the phrases and settings that it lacks. Returns how many phrases were new, and what else to say. */
export async function restoreLists(reader: BackupReader): Promise<{ added: number; notes: string[] }> {
  const store = PhraseLists.shared;
  const notes: string[] = [];
  let added = 0;
  for (const from of reader.index.lists) {
    const [{ info }, phrases, list] = [from, await reader.phrases(from), await store.ensure(from.info)];
    // The first list is always there, so the name and the switch that it starts with are not the user's work.
    if (list.info.id === FIRST_LIST.id && list.info.name === FIRST_LIST.name) {
      await store.update(list, list.phrases.length ? { name: info.name } : info);
    }
    const { missing, completed, conflicting } = await store.add(list, phrases);
    const name = quote(list.info.name);
    added += missing.length;
    if (completed.length)
      notes.push(`In ${name}, ${count(completed.length, 'phrase')} got back a boost or a pronunciation.`);
    const differs = conflicting.length > 0 || ![list.info.name, FIRST_LIST.name].includes(info.name);
    if (differs && (await addBeside(info, phrases))) {
      notes.push(`The backup has another name or other settings for ${name}, so its list is added too, switched off.`);
    }
    if (list.info.enabled !== info.enabled)
      notes.push(`${name} stays switched ${list.info.enabled ? 'on' : 'off'}, unlike in the backup.`);
  }
  return { added, notes };
}
