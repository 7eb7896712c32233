const published = (owner: string, names: string[], prefix = ''): [string, string][] =>
  names.map((name) => [name, `${owner}/${prefix}${name}`]);
const SIZES = ['tiny', 'base', 'small', 'medium'].flatMap((size) => [size, `${size}.en`]);

/** For each short name, its publisher's repository on the Hugging Face hub. */
export const KNOWN_MODELS: ReadonlyMap<string, string> = new Map([
  ...published('openai', [...SIZES, 'large-v2', 'large-v3', 'large-v3-turbo'], 'whisper-'),
  ['large-v1', 'openai/whisper-large'],
  ['turbo', 'openai/whisper-large-v3-turbo'],
  ...published('distil-whisper', ['distil-small.en', 'distil-medium.en', 'distil-large-v2', 'distil-large-v3']),
]);

/** For each released size of vocabulary, a repository that has that tokenizer. */
export const TOKENIZER_OWNERS: Readonly<Record<number, string>> = {
  51864: 'openai/whisper-tiny.en',
  51865: 'openai/whisper-base',
  51866: 'openai/whisper-large-v3',
};
