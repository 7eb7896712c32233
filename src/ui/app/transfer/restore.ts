import type { Segment } from '../../../transcript/types.ts';
import { PhraseLists } from '../../components/phrases/lists.ts';
import { count, size } from '../../wording.ts';
import { newId } from '../library/entries.ts';
import { library } from '../library/library.ts';
import type { Entry } from '../library/types.ts';
import { BackupReader } from './backup-reader.ts';
import { type Progress, withProgress } from './progress.ts';
import { BESIDE, restoreLists } from './restore-lists.ts';
import type { Backup } from './schemas.ts';

/** What a transcript of the backup has that the library lacks. */
interface Addition {
  from: Backup['transcripts'][0];
  entry: Entry;
  /** A `beside` one differs from the library's own. A `completed` one is the library's, with names or sound that it lacked. */
  kind: 'new' | 'beside' | 'completed';
  /** Its sound, unless the library has that or an earlier addition brings it. */
  sound?: Backup['sounds'][0];
}

/** Segments as text to compare. Reading a backup changes the order of their fields. */
const fingerprint = (segments: readonly Segment[]): string =>
  JSON.stringify(segments, ['start', 'end', 'text', 'speaker', 'speakerByHand', 'words', 'confidence']);

async function storedBytes(soundId: string): Promise<number> {
  return [...(await library.readSound(soundId)).pieces.values()].reduce((sum, piece) => sum + piece.size, 0);
}

/** The names of both entries, unless they call one speaker two things. */
function namesOfBoth({ speakerNames: own = [] }: Entry, { speakerNames: other = [] }: Entry): string[] | undefined {
  const names = Array.from({ length: Math.max(own.length, other.length) }, (_, at) => own[at] || other[at] || '');
  return other.every((name, at) => !name || name === names[at]) ? names : undefined;
}

/**
 * The library's transcript that matches one in the backup in all that a user can change. It may be a copy from an
 * earlier restore.
 */
async function twinOf(reader: BackupReader, from: Addition['from']): Promise<Entry | undefined> {
  const { id, created, title, soundId } = from.entry;
  const bytes = reader.soundBytes(reader.sound(soundId));
  const text = fingerprint(await reader.segments(from));
  for (const entry of library.entries) {
    const isKin = entry.id === id ? entry.title === title : entry.created === created && entry.title === title + BESIDE;
    if (!isKin || !namesOfBoth(entry, from.entry)) continue;
    const hasItsSound = ((await storedBytes(entry.soundId)) || bytes) >= bytes;
    if (hasItsSound && fingerprint((await library.readLines(entry.id)).segments) === text) return entry;
  }
  return undefined;
}

/** Nothing in the library is overwritten, and nothing in the backup is left out. Restoring twice adds nothing more. */
async function plan(reader: BackupReader): Promise<Addition[]> {
  const additions: Addition[] = [];
  for (const from of reader.index.transcripts) {
    const isKnown = !!library.entry(from.entry.id) || additions.some(({ entry }) => entry.id === from.entry.id);
    const twin = isKnown ? await twinOf(reader, from) : undefined;
    const kind = twin ? 'completed' : isKnown ? 'beside' : 'new';
    const entry: Entry = twin ? { ...twin, speakerNames: namesOfBoth(twin, from.entry) } : { ...from.entry };
    if (kind === 'beside') Object.assign(entry, { id: newId(), title: entry.title + BESIDE, earlier: undefined });
    const sound = reader.sound(from.entry.soundId);
    const bytes = reader.soundBytes(sound);
    if (!twin && bytes && ![0, bytes].includes(await storedBytes(entry.soundId)))
      entry.soundId += `-${bytes.toString(36)}`;
    const brought = additions.some((other) => other.sound && other.entry.soundId === entry.soundId);
    const needsSound = bytes > 0 && !brought && !(await storedBytes(entry.soundId));
    const needsNames = entry.speakerNames?.some((name, at) => name && name !== twin?.speakerNames?.[at]);
    if (needsSound) entry.file = from.entry.file;
    if (!twin || needsSound || needsNames) additions.push({ from, entry, kind, sound: needsSound ? sound : undefined });
  }
  return additions;
}

async function checkRoom(reader: BackupReader, additions: Addition[]): Promise<void> {
  const needed = additions.reduce(
    (sum, { from, sound }) => sum + reader.file(from.path).size + reader.soundBytes(sound),
    0,
  );
  const { quota = Number.POSITIVE_INFINITY, usage = 0 } =
    (await navigator.storage?.estimate().catch(() => undefined)) ?? {};
  if (needed <= quota - usage) return;
  throw new Error(
    `The backup needs ${size(needed)}, and the browser has room for ${size(Math.max(0, quota - usage))}.`,
  );
}

/** Adds all of the transcripts, or none. */
async function addTranscripts(reader: BackupReader, additions: Addition[], progress: Progress): Promise<void> {
  const added: Entry[] = [];
  try {
    // What completes a transcript comes last, since a failure does not take it back.
    const isLast = ({ kind }: Addition): number => Number(kind === 'completed');
    for (const [place, { from, entry, kind, sound }] of additions.toSorted((a, b) => isLast(a) - isLast(b)).entries()) {
      progress(entry.title, place / additions.length);
      const segments = kind === 'completed' ? [] : await reader.segments(from);
      await library.store(entry, segments, sound ? await reader.pieces(sound) : []);
      if (kind !== 'completed') added.push(entry);
    }
  } catch (thrown) {
    for (const entry of added) await library.delete(entry);
    const full = (thrown as DOMException | undefined)?.name === 'QuotaExceededError';
    throw full ? new Error('Storage is too full for the backup. Free some space.') : thrown;
  }
}

/** Adds a backup's transcripts and phrases to those that are here. All of it is checked before anything is changed. */
export function restore(archive: File): Promise<void> {
  return withProgress('Restoring', 'Nothing was restored.', async (progress) => {
    const [reader] = await Promise.all([BackupReader.open(archive), library.ready, PhraseLists.shared.ready]);
    const additions = await plan(reader);
    await checkRoom(reader, additions);
    await reader.verify(progress);
    await addTranscripts(reader, additions, progress);
    const { added, notes } = await restoreLists(reader);
    const total = (kind: Addition['kind']): number => additions.filter((addition) => addition.kind === kind).length;
    const [beside, completed] = [total('beside'), total('completed')];
    const present = reader.index.transcripts.length - additions.length;
    const sentences = [
      `Restored ${count(total('new') + beside, 'transcript')} and ${count(added, 'phrase')}.`,
      beside && `${count(beside, 'transcript differs', 'transcripts differ')} from the library’s, so both are kept.`,
      completed && `${count(completed, 'transcript')} got back speakers’ names or sound.`,
      present && `The library had ${count(present, 'transcript')} already.`,
      ...notes,
    ];
    return sentences.filter(Boolean).join(' ');
  });
}
