import { asSottoError, SottoError } from '../../errors.ts';
import { nextTask } from '../../platform/next-task.ts';
import { MAX_PHRASES } from '../types.ts';
import { decodeText } from './encoding.ts';
import { type Entry, type ParsedPhrase, toPhrase } from './entry.ts';
import { jsonEntries } from './json.ts';
import { tableEntries } from './table.ts';
import { isZip, workbookEntries } from './workbook.ts';

export type { ParsedPhrase };

const MAX_MEGABYTES = 100;
const ENTRIES_BETWEEN_PAUSES = 2000;

function textEntries(written: string): Iterable<Entry> {
  // Comments and Markdown fences are blanked, not removed, so that lines keep their numbers.
  const text = written
    .replace(/^\ufeff+/, '')
    .replace(/\r\n?|[\u2028\u2029]/g, '\n')
    .replace(/^(?:(?:#{1,6}|\/\/) .*|```\w*)$/gm, '');
  return jsonEntries(text) ?? tableEntries(text);
}

async function readEntries(source: Blob | string): Promise<Iterable<Entry>> {
  if (typeof source !== 'string' && typeof source?.arrayBuffer !== 'function') {
    throw new SottoError('invalid-option', 'parsePhrases takes a File, a Blob or a string.');
  }
  if ((typeof source === 'string' ? source.length : source.size) > MAX_MEGABYTES * 1e6) {
    throw new SottoError('phrases-too-many', `A phrase list can be at most ${MAX_MEGABYTES} MB. Split this one.`);
  }
  if (typeof source === 'string') return textEntries(source);
  const buffer = await source.arrayBuffer().catch((thrown: unknown) => {
    throw asSottoError(thrown, 'phrases-invalid', 'The file could not be read, so choose it again');
  });
  const bytes = new Uint8Array(buffer);
  return isZip(bytes) ? workbookEntries(bytes, MAX_MEGABYTES) : textEntries(decodeText(bytes));
}

function merge(first: ParsedPhrase, again: ParsedPhrase, { place }: Entry): ParsedPhrase {
  const soundsLike = [...(first.soundsLike ?? []), ...(again.soundsLike ?? [])];
  return (
    toPhrase({ place, phrase: first.phrase, boost: String(Math.max(first.boost, again.boost)), soundsLike }) ?? first
  );
}

/**
 * Reads a phrase list: one phrase a line, with or without bullets, comma-separated text, CSV, TSV, Markdown or JSON,
 * in UTF-8, UTF-16 or Windows-1252, or an Excel workbook.
 * A repeated phrase keeps its first place and its highest boost.
 * Fails with `phrases-invalid`, naming the line, where the list is ambiguous or wrong, and with `phrases-too-many`.
 */
export async function parsePhrases(source: Blob | string): Promise<ParsedPhrase[]> {
  const entries = await readEntries(source);
  const phrases = new Map<string, ParsedPhrase>();
  let count = 0;
  for (const entry of entries) {
    // Long lists are read on the page's thread, which must stay responsive.
    if (++count % ENTRIES_BETWEEN_PAUSES === 0) await nextTask();
    const parsed = toPhrase(entry);
    if (!parsed) continue;
    const first = phrases.get(parsed.phrase);
    phrases.set(parsed.phrase, first ? merge(first, parsed, entry) : parsed);
    if (phrases.size > MAX_PHRASES) {
      const limit = MAX_PHRASES.toLocaleString('en');
      throw new SottoError('phrases-too-many', `${entry.place()}: a list can hold ${limit} phrases. Shorten it.`);
    }
  }
  return [...phrases.values()];
}
