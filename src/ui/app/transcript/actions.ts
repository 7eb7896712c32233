import { messageOf } from '../../../errors.ts';
import { quote } from '../../../phrases/parse/entry.ts';
import { MAX_PHRASE_CHARACTERS } from '../../../phrases/types.ts';
import { joinTexts } from '../../../transcript/join.ts';
import { saidBy } from '../../../transcript/speakers.ts';
import type { Segment } from '../../../transcript/types.ts';
import { PhraseLists } from '../../components/phrases/lists.ts';
import type { Edit } from '../../components/transcript/line-edits.ts';
import { NO_LINES } from '../../components/transcript/lines.ts';
import { copyText } from '../../dom.ts';
import { count } from '../../wording.ts';
import { confirmDanger } from '../dialog.ts';
import { idsInWork } from '../jobs/work-locks.ts';
import { library } from '../library/library.ts';
import type { Entry } from '../library/types.ts';
import { engine } from '../models/engine.ts';
import { notices } from '../notices.ts';
import { route } from '../route.ts';
import { documentOf } from '../transfer/document.ts';
import { listenAgain } from './correct-once.ts';
import { forgetCorrections } from './correction-store.ts';
import { History } from './history.ts';
import { fillerRemoval } from './tidying.ts';

/** With speakers it is a paragraph for each turn, and otherwise running text. */
export async function copyTranscript(entry: Entry): Promise<void> {
  const segments = library.lines.peek(entry.id)?.segments ?? [];
  const { paragraphs } = documentOf(entry, segments);
  const text = paragraphs.some(({ speaker }) => speaker)
    ? paragraphs.map(({ speaker, text }) => saidBy(speaker, text)).join('\n\n')
    : joinTexts(segments.map(({ text }) => text));
  notices.show({ text: await copyText(text) });
}

export async function deleteTranscript(entry: Entry): Promise<void> {
  const { id, title, soundId } = entry;
  if ((await idsInWork()).includes(id)) {
    return notices.show({ text: 'This transcript is still being made. Stop that first.' });
  }
  const other = library.entries.find((version) => version.id !== id && version.soundId === soundId);
  const consequence = other
    ? 'This version’s text is removed, with its corrections. The other version and the sound stay.'
    : 'The text and its sound are removed from this browser.';
  if (!(await confirmDanger(`Delete ${quote(title)}?`, `${consequence} This cannot be undone.`, 'Delete'))) return;
  route.leave(id, other?.id);
  forgetCorrections(id);
  document.querySelector('main')?.focus();
  await library.delete(entry);
  notices.show({ text: 'Deleted.' });
}

/** Takes every “uh” and “um” out, as one step to undo. */
export function removeFillers({ id, language, choices }: Entry): void {
  const languageOf = (line: Segment): string => (choices?.translate ? 'en' : (line.language ?? language));
  const { changes, removed } = fillerRemoval(library.lines.peek(id) ?? NO_LINES, languageOf);
  if (removed) History.of(id).apply('removal of fillers', changes);
  const text = removed ? `Removed ${count(removed, 'filler')}. Undo brings them back.` : 'No fillers were found.';
  notices.show({ text, topic: 'edit' });
}

/** Tells whether it was added. */
async function addPhrase(phrase: string): Promise<boolean> {
  const store = PhraseLists.shared;
  try {
    const list = store.lists.find(({ info }) => info.enabled) ?? (await store.create('Corrections'));
    await store.add(list, [{ phrase, boost: 1 }]);
    notices.show({ text: `Added ${quote(phrase)} to ${list.info.name}.` });
    return true;
  } catch (thrown) {
    notices.show({ text: messageOf(thrown), problem: true });
    return false;
  }
}

/** A number is not a name or jargon, and listening for it would only draw other numbers towards it. */
function isWorthListing(text: string): boolean {
  const listed = engine.phrasesOf().some(({ phrase }) => phrase === text);
  return (
    /\p{L}/u.test(text) && !/^[\d.,]+(st|nd|rd|th|s)$/.test(text) && text.length <= MAX_PHRASE_CHARACTERS && !listed
  );
}

/** Saves an edit, and offers to listen for the corrected words, in the rest of this transcript and next time. */
export function applyEdit(id: string, { label, changes, corrections = [] }: Edit): void {
  History.of(id).apply(label, changes);
  if (label === 'removal') notices.show({ text: 'The line was removed. Undo brings it back.', topic: 'edit' });
  const offered = [...new Map(corrections.map((own) => [own.typed, own])).values()].filter(({ typed }) =>
    isWorthListing(typed),
  );
  if (offered.length === 0) return;
  const run = async (): Promise<void> => {
    for (const { typed } of offered) if (!(await addPhrase(typed))) return;
    await listenAgain(id, offered);
  };
  const text = `Listen for ${new Intl.ListFormat('en').format(offered.map(({ typed }) => quote(typed)))} from now on?`;
  notices.show({ text, topic: 'edit', action: { label: 'Add to phrases', run } });
}
