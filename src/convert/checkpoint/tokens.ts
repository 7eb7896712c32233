import { SottoError } from '../../errors.ts';
import { isCount, isRecord } from '../../pack/manifest.ts';
import type { SpecialTokens } from '../../pack/types.ts';
import { type Folder, pathIn } from '../folder.ts';
import { readSettings } from './settings.ts';
import { invalidCheckpoint, type StoredModel } from './types.ts';

export const TOKENIZER_FILE = 'tokenizer.json';
/** English-only checkpoints keep GPT-2's id for this token. Their tokenizers list the languages all the same. */
const ENGLISH_END_OF_TEXT = 50_256;
const TIMESTAMPS = 1501;
/** How byte-level BPE spells a space. */
const SPACE = 'Ġ';

const COPY_TOKENIZER =
  'Copy tokenizer.json from the model that this one was made from (such as openai/whisper-small on the hub) ' +
  "into the checkpoint's folder.";

/** Reads a checkpoint's tokenizer, and from it the ids that steer decoding. */
export async function readTokenizer(
  folder: Folder,
  stored: StoredModel,
  vocabulary: number,
): Promise<{ tokenizer: object; tokens: SpecialTokens }> {
  const path = pathIn(folder, TOKENIZER_FILE);
  if (!folder.has(TOKENIZER_FILE)) throw new SottoError('checkpoint-missing', `${path} is missing. ${COPY_TOKENIZER}`);
  const tokenizer = await readSettings(folder, TOKENIZER_FILE);
  const { model, added_tokens: added } = tokenizer;
  if (!isRecord(model) || !isRecord(model.vocab) || !Array.isArray(added)) {
    throw invalidCheckpoint(path, 'is not a tokenizer', COPY_TOKENIZER);
  }
  const ids = new Map(Object.entries(model.vocab));
  for (const token of added.filter(isRecord)) ids.set(String(token.content), token.id);

  function idOf(...spellings: string[]): number {
    const id = spellings.map((spelling) => ids.get(spelling)).find(isCount);
    if (id === undefined) throw invalidCheckpoint(path, `has no token ${spellings[0]}`, COPY_TOKENIZER);
    if (id >= vocabulary)
      throw invalidCheckpoint(path, `has more tokens than the model's ${vocabulary}`, COPY_TOKENIZER);
    return id;
  }
  const control = {
    startOfTranscript: idOf('<|startoftranscript|>'),
    startOfPrevious: idOf('<|startofprev|>'),
    noSpeech: idOf('<|nospeech|>', '<|nocaptions|>'),
    transcribe: idOf('<|transcribe|>'),
    translate: idOf('<|translate|>'),
  };
  const endOfText = idOf('<|endoftext|>');
  const noTimestamps = idOf('<|notimestamps|>');
  // Timestamps end each released vocabulary, though not every tokenizer lists them. Those vocabularies differ by a
  // token or two, and the wrong one would shift every control token.
  const size = Math.max(ids.size, noTimestamps + 1 + TIMESTAMPS);
  if ([1, 2].includes(Math.abs(vocabulary - size))) {
    throw invalidCheckpoint(path, `belongs to another model than this one of ${vocabulary} tokens`, COPY_TOKENIZER);
  }

  const languages: Record<string, number> = {};
  for (const spelling of endOfText === ENGLISH_END_OF_TEXT ? [] : ids.keys()) {
    const code = /^<\|([a-z]{2,3})\|>$/.exec(spelling)?.[1];
    if (code) languages[code] = idOf(spelling);
  }
  const listed = (value: unknown, fallback: number[]): number[] =>
    Array.isArray(value) ? value.filter(isCount).filter((id) => id < vocabulary) : fallback;
  const suppressed = [...new Set([...listed(stored.suppressed, []), ...Object.values(control)])].sort((a, b) => a - b);
  const suppressedAtStart = listed(stored.suppressedAtStart, [ids.get(SPACE), endOfText].filter(isCount));
  return { tokenizer, tokens: { endOfText, noTimestamps, ...control, languages, suppressed, suppressedAtStart } };
}
