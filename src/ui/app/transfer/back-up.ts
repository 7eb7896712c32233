import { PhraseLists } from '../../components/phrases/lists.ts';
import { saveFile } from '../../dom.ts';
import { count, size } from '../../wording.ts';
import { library } from '../library/library.ts';
import { notices } from '../notices.ts';
import { fileOf, isReadable, takesOf } from '../sound/takes.ts';
import { extensionOf } from './export.ts';
import { onDemand } from './on-demand.ts';
import { type Progress, withProgress } from './progress.ts';
import { BACKUP_VERSION, type Backup } from './schemas.ts';
import type { NamedBlob } from './zip.lazy.ts';

const json = (name: string, value: unknown): NamedBlob => ({
  name,
  blob: new Blob([JSON.stringify(value)]),
  compress: true,
});

/**
 * The archive's files, each read only when its turn comes. It fills `index` in, and gives that last.
 * `gone` gets the names of the sounds that cannot be read, such as a file that was too large to store and has been moved.
 */
async function* filesOf(index: Backup, progress: Progress, gone: string[]): AsyncGenerator<NamedBlob> {
  const { entries } = library;
  for (const [place, entry] of entries.entries()) {
    progress(entry.title, place / entries.length);
    const path = `transcripts/${entry.id}.json`;
    const { segments } = await library.readLines(entry.id);
    // A running job may have moved on, and its entry must say how far this text goes.
    index.transcripts.push({ entry: (library.entry(entry.id) ?? entry) as Backup['transcripts'][0]['entry'], path });
    yield json(path, segments);
    if (index.sounds.some(({ id }) => id === entry.soundId)) continue;
    const sound = await library.readSound(entry.soundId);
    const name = fileOf(sound)?.name;
    const takes: Backup['sounds'][0]['takes'] = [];
    index.sounds.push({ id: entry.soundId, name, takes });
    for (const blob of takesOf(sound)) {
      if (!(await isReadable(blob))) {
        gone.push(name ?? entry.title);
        continue;
      }
      const extension = /\.(\w{1,5})$/.exec(name ?? '')?.[1] ?? extensionOf(blob);
      const take = { path: `sounds/${entry.soundId}-${takes.length + 1}.${extension}`, type: blob.type };
      takes.push(take);
      yield { name: take.path, blob, compress: false };
    }
  }
  for (const { info, phrases } of PhraseLists.shared.lists) {
    const path = `phrases/${info.id}.json`;
    index.lists.push({ info, path });
    yield json(path, phrases);
  }
  yield json('backup.json', index);
}

/** Downloads the library, with its sound, and the phrase lists as one archive. */
export function backUp(): Promise<void> {
  return withProgress('Backing up', 'No backup was made.', async (progress) => {
    const [{ writeZip }] = await Promise.all([
      onDemand(import('./zip.lazy.ts')),
      library.ready,
      PhraseLists.shared.ready,
    ]);
    const index: Backup = { format: 'sotto-backup', version: BACKUP_VERSION, transcripts: [], sounds: [], lists: [] };
    const gone: string[] = [];
    const archive = await writeZip(filesOf(index, progress, gone));
    if (gone.length)
      notices.show({
        text: `The backup lacks the sound of ${gone.join(', ')}, which can no longer be read.`,
        problem: true,
      });
    progress('', 1);
    saveFile(`Sotto backup ${new Date().toLocaleDateString('sv')}.zip`, archive, 'application/zip');
    return `Backed up ${count(index.transcripts.length, 'transcript')} and your phrase lists: ${size(archive.size)}.`;
  });
}
