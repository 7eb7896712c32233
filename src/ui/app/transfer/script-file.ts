// Text and subtitle files that are opened with a recording, to be timed to it.
import { messageOf } from '../../../errors.ts';
import { decodeText } from '../../../phrases/parse/encoding.ts';
import { MAX_SCRIPT_CHARACTERS } from '../../../script/script.ts';
import { titleOf } from '../library/entries.ts';
import type { ScriptFile } from '../library/types.ts';
import { hasCues, readCues } from './subtitle-file.ts';

export const SCRIPT_EXTENSIONS = ['txt', 'md', 'srt', 'vtt'];

async function checkedText(file: File): Promise<string> {
  const tooLong = new Error(
    `It has over ${MAX_SCRIPT_CHARACTERS.toLocaleString('en')} characters. Divide it, and its recording.`,
  );
  if (file.size > 4 * MAX_SCRIPT_CHARACTERS) throw tooLong;
  const bytes = new Uint8Array(await file.arrayBuffer());
  let text: string;
  try {
    text = decodeText(bytes);
  } catch {
    throw new Error(
      'It has control characters, or is not text in an encoding that Sotto reads. Save it as plain text in UTF-8.',
    );
  }
  if (text.length > MAX_SCRIPT_CHARACTERS) throw tooLong;
  const isSubtitles = hasCues(text) || /\.(srt|vtt)$/i.test(file.name);
  const texts = isSubtitles ? readCues(text).flatMap(({ lines }) => lines) : [text];
  if (texts.some((own) => /[\p{L}\p{N}]/u.test(own))) return text;
  throw new Error(isSubtitles ? 'It has no subtitles with words in them.' : 'It has no words.');
}

/** A failure names the file, and says what is wrong with it. */
export async function readScriptFile(file: File): Promise<ScriptFile> {
  try {
    return { name: file.name, text: await checkedText(file) };
  } catch (thrown) {
    throw new Error(`${file.name}: ${messageOf(thrown)}`);
  }
}

/** The recording that a text belongs to: the only one, or the one that it is named after, as `talk.en.srt` is. */
export function recordingFor(script: File, recordings: readonly File[]): File | undefined {
  if (recordings.length === 1) return recordings[0];
  const stemOf = (file: File): string => `${titleOf(file).normalize().toLowerCase()}.`;
  const fitting = recordings.filter((file) => stemOf(script).startsWith(stemOf(file)));
  return fitting.sort((a, b) => stemOf(b).length - stemOf(a).length)[0];
}
