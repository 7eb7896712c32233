import type { Segment } from '../../../transcript/types.ts';
import type { TranscriptView } from '../../components/transcript/view.ts';
import { library } from '../library/library.ts';
import { route } from '../route.ts';
import { History } from '../transcript/history.ts';
import { carryNames, labelLines } from './speaker-edits.ts';

/**
 * Gives a transcript's lines, as they are now, the speakers of `labelled`. That is a step to undo only if it was
 * `asked` for, or if there are earlier steps, which could not be undone past it otherwise.
 */
export async function applySpeakers(id: string, labelled: readonly Segment[], asked = false): Promise<void> {
  const lines = await library.lines.load(id);
  const view = route.id === id ? document.querySelector<TranscriptView>('sotto-transcript') : undefined;
  const changes = labelLines(lines, labelled, view?.correction?.key);
  if (changes.length === 0) return;
  const names = library.entry(id)?.speakerNames;
  const fields = names ? { speakerNames: carryNames(lines.segments, labelled, names) } : {};
  const history = History.of(id);
  if (asked || history.undoLabel || history.redoLabel) history.apply('finding of speakers', changes, fields);
  else library.update(id, fields, changes);
}
