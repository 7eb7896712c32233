import type * as v from 'valibot';
import { quote } from '../../../phrases/parse/entry.ts';
import { MAX_PHRASES, type Phrase } from '../../../phrases/types.ts';
import type { Segment } from '../../../transcript/types.ts';
import { PhraseLists } from '../../components/phrases/lists.ts';
import { count } from '../../wording.ts';
import { KEYS_A_TAKE } from '../sound/takes.ts';
import { onDemand } from './on-demand.ts';
import type { Progress } from './progress.ts';
import { BACKUP, type Backup, checkJsonSize, PHRASES, readJson, SEGMENTS } from './schemas.ts';
import type { ArchivedFile } from './zip.lazy.ts';

const MAX_FILES = 100_000;
const INDEX = 'backup.json';

function damaged(what: string): (cause: unknown) => never {
  return (cause) => {
    throw new Error(`${what} is damaged. Copy the backup again, or use another.`, { cause });
  };
}

/** Reads the parts of a backup, one at a time. */
export class BackupReader {
  index!: Backup;
  readonly #folder: string;
  readonly #files: Map<string, ArchivedFile>;

  private constructor(files: Map<string, ArchivedFile>, folder: string) {
    this.#folder = folder;
    this.#files = files;
  }

  static async open(archive: File): Promise<BackupReader> {
    const { listZip } = await onDemand(import('./zip.lazy.ts'));
    const files = await listZip(archive, MAX_FILES).catch(damaged(`${archive.name} is not a backup, or`));
    if (!files) throw new Error(`${archive.name} holds more than ${count(MAX_FILES, 'file')}.`);
    // Safari unpacks a download, and packing it again puts everything in a folder.
    const folder = [...files.keys()].find((path) => `/${path}`.endsWith(`/${INDEX}`))?.slice(0, -INDEX.length);
    if (folder === undefined) throw new Error(`${archive.name} is not a backup of Sotto.`);
    const reader = new BackupReader(files, folder);
    reader.index = await reader.#json(INDEX, BACKUP, 'The backup');
    return reader;
  }

  file(path: string): ArchivedFile {
    return this.#files.get(this.#folder + path) ?? damaged(`The backup lacks ${quote(path)}, and so`)(undefined);
  }

  async segments({ entry, path }: Backup['transcripts'][0]): Promise<Segment[]> {
    return this.#json(path, SEGMENTS, `The text of ${quote(entry.title)}`);
  }

  phrases({ info, path }: Backup['lists'][0]): Promise<Phrase[]> {
    return this.#json(path, PHRASES, `The list ${quote(info.name)}`);
  }

  sound(id: string): Backup['sounds'][0] | undefined {
    return this.index.sounds.find((sound) => sound.id === id);
  }

  soundBytes(sound: Backup['sounds'][0] | undefined): number {
    return (sound?.takes ?? []).reduce((sum, { path }) => sum + this.file(path).size, 0);
  }

  /** A sound as the library stores it. */
  async pieces({ name, takes }: Backup['sounds'][0]): Promise<[key: number, piece: Blob][]> {
    const pieces: [number, Blob][] = [];
    for (const [take, { path, type }] of takes.entries()) {
      const blob = await this.file(path).read();
      pieces.push([
        take * KEYS_A_TAKE,
        name === undefined ? new Blob([blob], { type }) : new File([blob], name, { type }),
      ]);
    }
    return pieces;
  }

  /** Reads every part through, and fails at the first that is missing, damaged or too large. */
  async verify(progress: Progress): Promise<void> {
    const { transcripts, sounds, lists } = this.index;
    const takes = sounds.flatMap((sound) => sound.takes);
    const parts = transcripts.length + takes.length;
    let done = 0;
    for (const transcript of transcripts) {
      progress('Checking the backup', done++ / parts);
      await this.segments(transcript);
    }
    for (const { path } of takes) {
      progress('Checking the backup', done++ / parts);
      await this.file(path)
        .verify()
        .catch(damaged(`The sound ${quote(path)}`));
    }
    for (const list of lists) {
      const phrases = await this.phrases(list);
      const present = PhraseLists.shared.lists.find(({ info }) => info.id === list.info.id);
      if (present && present.phrases.length + present.compare(phrases).missing.length > MAX_PHRASES) {
        throw new Error(`The list ${quote(present.info.name)} would have more than ${count(MAX_PHRASES, 'phrase')}.`);
      }
    }
  }

  async #json<Schema extends v.GenericSchema>(
    path: string,
    schema: Schema,
    what: string,
  ): Promise<v.InferOutput<Schema>> {
    const file = this.file(path);
    checkJsonSize(file.size, what);
    return readJson(await file.read().catch(damaged(what)), schema, what);
  }
}
