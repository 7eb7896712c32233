// A list crosses to the worker as one string, which is far cheaper to copy and to compare than a million objects.
import { SottoError } from '../errors.ts';
import { nextTask } from '../platform/next-task.ts';
import {
  DEFAULT_BOOST,
  MAX_BOOST,
  MAX_LIST_CHARACTERS,
  MAX_PHRASE_CHARACTERS,
  MAX_PHRASES,
  MAX_SOUNDS_LIKE,
  type Phrase,
} from './types.ts';

const FIELDS = ['phrase', 'boost', 'soundsLike'];
/** A long list is packed in slices, so that it never holds up the page. */
const SLICE = 8000;

function checkedText(text: unknown, index: number, field = ''): string {
  const fail = (problem: string): never => {
    throw new SottoError('phrases-invalid', `phrases[${index}]${field} ${problem}.`);
  };
  if (typeof text !== 'string') return fail('must be a string');
  const tidy = (/[^\S ]| {2}/.test(text) ? text.replace(/\s+/g, ' ') : text).trim();
  if (
    tidy.length > MAX_PHRASE_CHARACTERS &&
    [...tidy.slice(0, 2 * MAX_PHRASE_CHARACTERS + 1)].length > MAX_PHRASE_CHARACTERS
  ) {
    fail(`is longer than the limit of ${MAX_PHRASE_CHARACTERS} characters. Shorten or split it`);
  }
  return tidy;
}

function packEntry(entry: unknown, index: number): string {
  if (typeof entry === 'string') return `${DEFAULT_BOOST}\t${checkedText(entry, index)}`;
  const fail = (problem: string): never => {
    throw new SottoError('phrases-invalid', `phrases[${index}]${problem}.`);
  };
  if (typeof entry !== 'object' || entry === null) return fail(' must be a string or { phrase, boost }');
  // Own keys only, so that Web Speech's phrase objects pass.
  const unknown = Object.keys(entry).find((key) => !FIELDS.includes(key));
  if (unknown) fail(` has the unknown field "${unknown}". The fields are ${FIELDS.join(', ')}`);
  const {
    phrase,
    boost = DEFAULT_BOOST,
    soundsLike = [],
  } = entry as Omit<Phrase, 'soundsLike'> & { soundsLike?: unknown };
  if (typeof boost !== 'number' || !(boost >= 0 && boost <= MAX_BOOST)) {
    fail(`.boost must be a number from 0 to ${MAX_BOOST}, not ${String(boost)}`);
  }
  const sounds: unknown = typeof soundsLike === 'string' ? [soundsLike] : soundsLike;
  if (!Array.isArray(sounds) || sounds.length > MAX_SOUNDS_LIKE) {
    return fail(`.soundsLike must be a list of at most ${MAX_SOUNDS_LIKE} strings`);
  }
  const spoken = sounds.map((sound) => `\t${checkedText(sound, index, '.soundsLike')}`).join('');
  return `${boost}\t${checkedText(phrase, index, '.phrase')}${spoken}`;
}

/** `first` is the index of the first entry. Strings that need no tidying are checked together, which is far quicker. */
function packSlice(entries: unknown[], first: number): string {
  const areShort = entries.every((entry) => typeof entry === 'string' && entry.length <= MAX_PHRASE_CHARACTERS);
  // A space at either end of a phrase shows as two in a row. So does an empty phrase, which only costs time.
  if (areShort && !/[^\S ]| {2}/.test(` ${entries.join(' ')} `)) {
    return `${DEFAULT_BOOST}\t${entries.join(`\n${DEFAULT_BOOST}\t`)}`;
  }
  return entries.map((entry, at) => packEntry(entry, first + at)).join('\n');
}

/** What an array of strings was last packed to. An object in it could have changed unseen, so those are packed anew. */
const packedBefore = new WeakMap<unknown[], { entries: unknown[]; packed: string }>();

/** Checks a user's list, and writes it as lines of boost, phrase and sound-alikes, with tabs between. */
export async function packPhrases(phrases: unknown): Promise<string> {
  if (!Array.isArray(phrases)) {
    throw new SottoError(
      'invalid-option',
      'The option "phrases" must be an array. parsePhrases() makes one from text.',
    );
  }
  if (phrases.length > MAX_PHRASES) {
    const message = `The list has ${phrases.length} phrases, and the limit is ${MAX_PHRASES}. Remove some.`;
    throw new SottoError('phrases-too-many', message);
  }
  const before = packedBefore.get(phrases);
  const isSame = before?.entries.length === phrases.length && before.entries.every((own, at) => own === phrases[at]);
  if (isSame) return before.packed;
  const entries: unknown[] = [...phrases];
  const slices: string[] = [];
  let characters = 0;
  for (let from = 0; from < entries.length; from += SLICE) {
    if (from > 0) await nextTask();
    slices.push(packSlice(entries.slice(from, from + SLICE), from));
    characters += slices[slices.length - 1].length;
    if (characters > MAX_LIST_CHARACTERS) {
      const message = `The list has over ${MAX_LIST_CHARACTERS} characters in all, which is the limit. Remove some phrases or sound-alikes.`;
      throw new SottoError('phrases-too-many', message);
    }
  }
  const packed = slices.join('\n');
  if (entries.every((entry) => typeof entry === 'string')) packedBefore.set(phrases, { entries, packed });
  return packed;
}

export function unpackPhrase(line: string): Required<Phrase> {
  const [boost, phrase, ...soundsLike] = line.split('\t');
  return { phrase, boost: Number(boost), soundsLike };
}
