import { quote } from '../../../phrases/parse/entry.ts';
import { speakersFrom, speakersIn } from '../../../transcript/speakers.ts';
import type { Segment } from '../../../transcript/types.ts';
import type { Line } from '../../components/transcript/lines.ts';
import type { TranscriptView } from '../../components/transcript/view.ts';
import { library } from '../library/library.ts';
import type { Entry } from '../library/types.ts';
import { notices } from '../notices.ts';
import { route } from '../route.ts';
import { History } from '../transcript/history.ts';
import { matchVoices } from './match-voices.ts';
import { labelLines } from './speaker-edits.ts';

/** What the user has asked of a search for speakers. */
export interface SpeakerSearch {
  /** How many there are, if that is known. */
  count: true | number;
  /** Whether the lines that were given to a speaker by hand stay theirs. */
  keepsChoices: boolean;
}

/** The version whose names a transcript takes: itself, or if it has none, the nearest earlier one that has some. */
function namedVersion(id: string): Entry | undefined {
  const seen = new Set<Entry>();
  for (let entry = library.entry(id); entry && !seen.has(entry); entry = library.entry(entry.earlier)) {
    if (entry.speakerNames?.some(Boolean)) return entry;
    seen.add(entry);
  }
  return undefined;
}

function reportNames(names: readonly string[], before: readonly Line[], after: readonly Line[]): void {
  const present = speakersIn(after);
  const lost = speakersIn(before).flatMap((speaker) => (!present.includes(speaker) && names[speaker - 1]) || []);
  if (lost.length === 0) return;
  const who = new Intl.ListFormat('en', { type: 'disjunction' }).format(lost.map(quote));
  const text = `No voice that was found is clearly ${who}. Check the names under Speakers.`;
  notices.show({ text, problem: true, topic: 'edit' });
}

/**
 * Gives a transcript's current lines the speakers that have been `found`, by voice or by channel. This becomes a step
 * in the undo history only if the user asked for the `search`, or if there are earlier steps, which would otherwise no
 * longer match the lines.
 */
export async function applySpeakers(
  id: string,
  found: readonly Segment[] | 'channels',
  search?: SpeakerSearch,
): Promise<void> {
  const named = namedVersion(id);
  const before = (await library.lines.load(named?.id ?? id)).segments;
  const lines = await library.lines.load(id);
  const voices = found === 'channels' ? lines.segments.filter(({ speakerByHand }) => !speakerByHand) : found;
  if (speakersIn(voices).length === 0) return;

  const speakerNames = library.entry(named?.id)?.speakerNames ?? [];
  const isKept = ({ speakerByHand }: Line): boolean => !!speakerByHand && search?.keepsChoices !== false;
  const chosen = speakersIn(lines.segments.filter(isKept));
  const numbers = matchVoices(before, voices, (speaker) => !!speakerNames[speaker - 1] || chosen.includes(speaker));
  const byVoice = found === 'channels' ? (line: Line) => [line] : speakersFrom(voices);
  const renumbered = ({ speakerByHand: _, speaker = 1, ...line }: Line): Line => ({
    ...line,
    speaker: numbers.get(speaker),
  });
  const view = route.id === id ? document.querySelector<TranscriptView>('sotto-transcript') : undefined;
  const changes = labelLines(
    lines,
    (line) => (isKept(line) ? [line] : byVoice(line).map(renumbered)),
    view?.correction?.key,
  );

  const fields = named ? { speakerNames } : {};
  const history = History.of(id);
  if (search || history.undoLabel || history.redoLabel) history.apply('finding of speakers', changes, fields);
  else library.update(id, fields, changes);
  reportNames(speakerNames, before, library.lines.peek(id)?.segments ?? []);
}
