import { MAX_SPEAKERS } from '../audio/types.ts';
import { checkedCommands } from '../decoding/commands/check.ts';
import type { DecodeSettings } from '../decoding/types.ts';
import { describeValue, invalidOption, kindOf } from '../errors.ts';
import { chineseTableUrls } from '../languages/chinese/table-urls.ts';
import { languageName } from '../languages/names.ts';
import { languageSettings } from '../languages/settings.ts';
import { languagesWriting } from '../languages/writing.ts';
import { hubUrlOf, isHubUrl } from '../pack/hub-name.ts';
import { packPhrases } from '../phrases/packed.ts';
import type { ModelInfo } from '../workers/model.ts';
import { equivalentsOf } from './foreign-options.ts';
import type {
  AlignOptions,
  ListenOptions,
  LiveOptions,
  MicrophoneOptions,
  SpeakerOptions,
  TranscribeOptions,
  TranscriberOptions,
} from './types.ts';

export const MAX_BEAMS = 8;

/** What a value must be, in words and as a test. */
type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];
type Rules<Options> = Record<keyof Options, Rule>;

const oneOf = (...values: string[]): Rule => [
  `one of ${values.map((value) => `'${value}'`).join(', ')}`,
  (value) => values.includes(value as string),
];
const ofType = (type: 'string' | 'boolean' | 'function'): Rule => [`a ${type}`, (value) => typeof value === type];
const isCount = (value: unknown, most: number): boolean =>
  Number.isInteger(value) && Number(value) >= 1 && Number(value) <= most;
const SIGNAL: Rule = ['an AbortSignal', (value) => kindOf(value) === 'AbortSignal'];

const TRANSCRIBER_RULES: Rules<TranscriberOptions> = {
  model: [
    "the URL of a pack's folder, or hf://owner/name",
    (value) => value instanceof URL || (typeof value === 'string' && value !== ''),
  ],
  hub: [
    'an http:// or https:// address',
    (value) => /^https?:\/\//i.test(String(value)) && URL.canParse(String(value)),
  ],
  backend: oneOf('auto', 'webgpu', 'wasm'),
  encoder: oneOf('auto', 'webgpu', 'wasm'),
  onProgress: ofType('function'),
  onWarning: ofType('function'),
  signal: SIGNAL,
};

const LISTEN_RULES: Rules<ListenOptions> = {
  language: [
    "a tag such as 'de', or an array of some",
    (value) => [value].flat().every((tag) => typeof tag === 'string'),
  ],
  task: oneOf('transcribe', 'translate'),
  prompt: ofType('string'),
  beams: [`a whole number from 1 to ${MAX_BEAMS}`, (value) => isCount(value, MAX_BEAMS)],
  words: ofType('boolean'),
  phrases: ['an array, such as parsePhrases() gives', Array.isArray],
  phraseAttention: ofType('boolean'),
  commands: ['an array of strings', Array.isArray],
  decoding: oneOf('auto', 'sequential', 'parallel', 'diffusion', 'sketch'),
  onSegment: ofType('function'),
  onWarning: ofType('function'),
  signal: SIGNAL,
};

const LIVE_RULES: Rules<LiveOptions> = {
  ...LISTEN_RULES,
  onSpeechStart: ofType('function'),
  onUtterance: ofType('function'),
};

const MICROPHONE_RULES: Rules<MicrophoneOptions> = { deviceId: ofType('string'), rawAudio: ofType('boolean') };

const TRANSCRIBE_RULES: Rules<TranscribeOptions> = {
  ...LISTEN_RULES,
  track: ["a whole number from 1, or 'all'", (value) => value === 'all' || isCount(value, Infinity)],
  start: ['a number of seconds, 0 or more', (value) => Number.isFinite(value) && Number(value) >= 0],
  end: ['a number of seconds above 0', (value) => typeof value === 'number' && value > 0],
  onProgress: ofType('function'),
  onDraft: ofType('function'),
  speakers: [
    `true, false, a whole number from 1 to ${MAX_SPEAKERS}, or 'channels'`,
    (value) => typeof value === 'boolean' || value === 'channels' || isCount(value, MAX_SPEAKERS),
  ],
};

const SPEAKER_RULES: Rules<SpeakerOptions> = {
  speakers: [
    `true, or a whole number from 1 to ${MAX_SPEAKERS}`,
    (value) => value === true || isCount(value, MAX_SPEAKERS),
  ],
  track: TRANSCRIBE_RULES.track,
  onProgress: ofType('function'),
  onWarning: ofType('function'),
  signal: SIGNAL,
};

const ALIGN_RULES: Rules<AlignOptions> = {
  language: LISTEN_RULES.language,
  words: ['true, as align() always lists the words', (value) => value === true],
  track: TRANSCRIBE_RULES.track,
  start: TRANSCRIBE_RULES.start,
  end: TRANSCRIBE_RULES.end,
  onSegment: ofType('function'),
  onProgress: ofType('function'),
  onWarning: ofType('function'),
  signal: SIGNAL,
};

const RULES = {
  createTranscriber: TRANSCRIBER_RULES,
  configure: { ...TRANSCRIBER_RULES, ...MICROPHONE_RULES },
  transcribe: TRANSCRIBE_RULES,
  align: ALIGN_RULES,
  findSpeakers: SPEAKER_RULES,
  listen: LIVE_RULES,
  openMicrophone: MICROPHONE_RULES,
};

/** Checks a call's options, and gives a copy, since the caller may change them while the job waits. */
export function checked<Options>(call: keyof typeof RULES, options: Options): Options {
  const rules: Record<string, Rule> = RULES[call];
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalidOption(`The options of ${call}() must be an object, not ${describeValue(options)}.`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      const advice = equivalentsOf(name, Object.keys(options)) ?? `Its options are ${Object.keys(rules).join(', ')}.`;
      throw invalidOption(`${call}() has no option "${name}". ${advice}`);
    }
    const [expected, accepts] = rules[name];
    if (value !== undefined && !accepts(value)) {
      throw invalidOption(`The option "${name}" must be ${expected}, not ${describeValue(value)}.`);
    }
  }
  // By name, so that options which a class provides are kept too.
  return Object.fromEntries(Object.keys(rules).map((name) => [name, Reflect.get(options, name)])) as Options;
}

/** The option `language`. If `text` is known to be spoken, 'auto' narrows to the languages that use its writing system. */
function languageFor({ language = 'auto' }: ListenOptions, model: ModelInfo, text = ''): string | readonly string[] {
  const codes = language === 'auto' && !model.defaultLanguage ? languagesWriting(text) : undefined;
  const known = codes?.filter((code) => model.languages.includes(code)) ?? [];
  return known.length > 0 ? known : language;
}

/**
 * Checks a job's options against the model, and gives what the model worker needs. Bad options throw, and bad phrases
 * reject.
 */
export function settingsFor(options: ListenOptions, model: ModelInfo, script?: string): Promise<DecodeSettings> {
  const { task = 'transcribe', prompt = '', beams = 1, decoding = 'auto', phrases = [], phraseAttention } = options;
  if (task === 'translate' && !model.translates) {
    const isLimited = model.isReduced || model.languages.length === 1;
    const lack = isLimited
      ? `only knows ${model.languages.map(languageName).join(', ')}`
      : 'was not trained to translate';
    throw invalidOption(
      `The option "task" is 'translate', and the model ${model.name} ${lack}. Use a multilingual one that does, such as base, small or large-v3.`,
    );
  }
  const commands = options.commands && checkedCommands(options.commands);
  if (commands && (task === 'translate' || phrases.length > 0)) {
    const other = phrases.length > 0 ? '"phrases"' : "task: 'translate'";
    throw invalidOption(
      `The option "commands" cannot be used with ${other}, as a command is written just as it is listed.`,
    );
  }
  const language = languageFor(options, model, script ?? commands?.join(' '));
  const languages = { ...languageSettings(language, model), chineseTables: chineseTableUrls() };
  // Commands have a search of their own, which takes no drafts and no batches.
  const search = commands ? ({ commands, beams: 1, decoding: 'sequential' } as const) : { beams, decoding };
  const settings = { ...languages, task, prompt, ...search, phraseAttention };
  return packPhrases(phrases).then((packed) => ({ ...settings, phrases: packed }));
}

export function packUrlOf({ model = '/models/base/', hub }: TranscriberOptions): string {
  if (!isHubUrl(String(model))) return absoluteUrl(model, 'The option "model"');
  return hubUrlOf(String(model), hub && absoluteUrl(hub, 'The option "hub"'));
}

export function absoluteUrl(url: string | URL, what: string): string {
  try {
    return new URL(url, globalThis.document?.baseURI ?? globalThis.location.href).href;
  } catch {
    throw invalidOption(`${what} is ${describeValue(url)}, which is not a URL.`);
  }
}
