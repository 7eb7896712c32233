import * as v from 'valibot';
import type { Warning } from '../../../errors.ts';
import { MAX_BOOST, MAX_PHRASES } from '../../../phrases/types.ts';
import { size } from '../../wording.ts';

/** A day of speech with its words takes about a third of this as Sotto's indented JSON. */
const MAX_JSON_BYTES = 128e6;
export const BACKUP_VERSION = 1;
/** Ten times the longest recording, since a dictation can be added to. */
const MAX_SECONDS = 864_000;
/** Users can add speakers by hand, beyond those that can be found. */
const MAX_SPEAKER_NUMBER = 10_000;
const LATEST_DATE = 8.64e15;

const upTo = (most: number) => v.pipe(v.number(), v.minValue(0), v.maxValue(most));
const seconds = upTo(MAX_SECONDS);
const id = v.pipe(v.string(), v.regex(/^[\w-]{1,200}$/));
const language = v.pipe(v.string(), v.regex(/^[\w-]{2,20}$/));
const timed = { start: seconds, end: seconds, text: v.string(), confidence: v.fallback(upTo(1), 1) };
const inOrder = <Span extends { start: number; end: number }>() =>
  v.check<Span, string>(({ start, end }) => start <= end, 'It ends before it starts');

const word = v.pipe(v.object({ ...timed, phrase: v.optional(v.string()) }), inOrder());
export const SEGMENTS = v.array(
  v.pipe(
    v.looseObject({
      ...timed,
      language: v.optional(language),
      speaker: v.optional(v.pipe(v.number(), v.integer(), v.minValue(1), v.maxValue(MAX_SPEAKER_NUMBER))),
      speakerByHand: v.optional(v.literal(true)),
      phrases: v.optional(v.array(v.string())),
      lines: v.optional(v.array(v.string())),
      words: v.optional(v.array(word)),
    }),
    inOrder(),
  ),
);

/** What a transcript and its entry in the library have in common. */
const facts = {
  language: v.optional(language, 'und'),
  duration: v.optional(seconds, 0),
  speakerNames: v.optional(v.array(v.string())),
  warnings: v.optional(
    v.array(v.object({ code: v.custom<Warning['code']>((code) => typeof code === 'string'), message: v.string() })),
    [],
  ),
  stats: v.optional(
    v.looseObject({
      backend: v.picklist(['wasm', 'webgpu']),
      tokens: v.number(),
      decoderPasses: v.number(),
      ms: v.looseObject({ encoder: v.number(), decoder: v.number(), phrases: v.number(), total: v.number() }),
    }),
  ),
};

/** What `format(transcript, 'json')` writes. */
export const TRANSCRIPT = v.object({ version: v.literal(1), ...facts, segments: SEGMENTS });

const entry = v.object({
  id,
  title: v.string(),
  created: upTo(LATEST_DATE),
  ...facts,
  preview: v.string(),
  resumeAt: v.nullable(seconds),
  soundId: id,
  file: v.optional(v.object({ name: v.string(), size: v.number() })),
  choices: v.optional(
    v.object({
      language: v.string(),
      translate: v.boolean(),
      model: v.optional(v.string()),
      lists: v.optional(v.array(v.string())),
      track: v.optional(v.union([v.number(), v.literal('all')])),
      speakers: v.optional(v.union([v.boolean(), v.number(), v.literal('channels')])),
    }),
  ),
  script: v.optional(v.object({ name: v.string(), text: v.string() })),
  modelName: v.optional(v.string()),
  notes: v.optional(v.array(v.string())),
  earlier: v.optional(id),
});

/** A backup's `backup.json`. Each `path` names another file in the archive. */
export const BACKUP = v.object({
  format: v.literal('sotto-backup'),
  version: v.literal(BACKUP_VERSION),
  transcripts: v.array(v.object({ entry, path: v.string() })),
  /** A sound is one file, which has its `name`, or a dictation's takes in order. */
  sounds: v.array(
    v.object({ id, name: v.optional(v.string()), takes: v.array(v.object({ path: v.string(), type: v.string() })) }),
  ),
  lists: v.array(
    v.object({ info: v.object({ id, name: v.string(), enabled: v.boolean(), created: v.number() }), path: v.string() }),
  ),
});

export type Backup = v.InferOutput<typeof BACKUP>;

export const PHRASES = v.pipe(
  v.array(
    v.object({
      phrase: v.pipe(v.string(), v.nonEmpty()),
      boost: v.optional(upTo(MAX_BOOST)),
      soundsLike: v.optional(v.array(v.string())),
    }),
  ),
  v.maxLength(MAX_PHRASES),
);

export function checkJsonSize(bytes: number, what: string): void {
  if (bytes > MAX_JSON_BYTES)
    throw new Error(`${what} is too large: it has ${size(bytes)}, and the limit is ${size(MAX_JSON_BYTES)}.`);
}

/** Reads JSON of a known shape. A failure says, of the thing that `what` names, what is wrong with it. */
export async function readJson<Schema extends v.GenericSchema>(
  blob: Blob,
  schema: Schema,
  what: string,
): Promise<v.InferOutput<Schema>> {
  checkJsonSize(blob.size, what);
  let value: { version?: unknown } | null;
  try {
    value = JSON.parse(await blob.text());
  } catch {
    throw new Error(`${what} is damaged, or is not JSON.`);
  }
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const place = v.getDotPath(result.issues[0]);
  if (place === 'version' && Number(value?.version) > 1)
    throw new Error(`${what} is from a newer version of Sotto. Update first.`);
  throw new Error(`${what} is not as Sotto writes it${place ? `: “${place}” is missing or wrong` : ''}.`);
}
