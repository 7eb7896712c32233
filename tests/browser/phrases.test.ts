import { deleteDB, openDB } from 'idb';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createTranscriber, type Transcriber } from '../../src/index.ts';
import { PhraseLists } from '../../src/phrases/lists.ts';
import { packPhrases } from '../../src/phrases/packed.ts';
import { pinyinOf } from '../../src/phrases/sounds/pinyin.ts';
import { Pronouncer } from '../../src/phrases/sounds/pronouncer.ts';
import { fixture, fixtureSamples, join, NOT_SPEECH, silence } from '../support/sounds.ts';
import { hasSpeech, speechFile } from '../support/speech.ts';
import { BASE, TINY, transcriberFor } from '../support/transcriber.ts';
import { strangers } from '../support/words.ts';
import { watchWorkers, withManifest } from '../support/workers.ts';

const WEATHER = 'The weather is very nice today.';
const { adapters } = await (await fetch(`${BASE}manifest.json`)).json();
const weather = await fixtureSamples('weather.opus');

describe('a list', () => {
  let asr: Transcriber;
  const transcribe = (audio, phrases, options) =>
    asr.transcribe(audio, { phrases, decoding: 'parallel', words: true, ...options });
  beforeAll(async () => {
    asr = await createTranscriber({ model: TINY, backend: 'wasm' });
  });
  afterAll(() => asr.dispose());

  test.each([0, 1, 3, 10])(
    'at boost %i, a list puts no words into silence or noise, and causes no loop',
    async (boost) => {
      const phrases = ['today', 'nice today', 'the', 'thank you', 'very very', ...strangers(50)].map((phrase) => ({
        phrase,
        boost,
      }));
      for (const sound of [silence(3), ...['loud noise', 'rumble', '50 Hz hum'].map((name) => NOT_SPEECH[name](3))]) {
        expect((await transcribe(sound, phrases)).text).toBe('');
      }
      expect((await transcribe(join(silence(2), weather, silence(2)), phrases)).text).toBe(WEATHER);
    },
  );

  test('control tokens, digits and other scripts in a list stay text', async () => {
    const phrases = ['<|endoftext|>', '<|startoftranscript|> nice', 'R2-D2', '东京', 'x'.repeat(200), 'VERY nice'];
    const { text, segments } = await transcribe(weather, phrases);
    expect(text).toBe(WEATHER.replace('very', 'VERY'));
    expect(segments[0].phrases).toEqual(['VERY nice']);
    expect(segments[0].words.filter(({ phrase }) => phrase).map((word) => word.text)).toEqual(['VERY', 'nice']);
  });
});

describe.each([
  ['synthetic speech', fixture, 'name.opus', 'Kowalchik'],
  [
    'real speech (skipped without SOTTO_SPEECH)',
    hasSpeech && speechFile,
    'train/dev-clean/1462-170138-0013.opus',
    'Mainhall',
  ],
])('a name that Whisper misspells in %s', (_, read, file, name) => {
  test.runIf(read).each([{}, { beams: 3 }, { decoding: 'sequential' }])(
    'is found among 30,000 others, with %j',
    async (options) => {
      const [asr, clip] = [await transcriberFor({ backend: 'wasm' }), await read(file)];
      const phrases = [name, ...strangers(30_000)];
      expect((await asr.transcribe(clip, options)).text).not.toContain(name);
      expect((await asr.transcribe(clip, { ...options, phrases })).text).toContain(name);
    },
  );
});

test('a name from a long list takes the place and the time of the misheard one, and other jobs keep their own lists', async () => {
  const [asr, clip] = [await transcriberFor({ backend: 'wasm' }), await fixture('name.opus')];
  const phrases = [...strangers(30_000), 'Doctor Kowalchik'];
  const heard = async (list) => (await asr.transcribe(clip, { words: true, phrases: list })).segments[0];
  const [listed, plain, again] = [await heard(phrases), await heard([]), await heard(phrases)];
  expect(listed.text).toMatch(/^Yesterday,? we had dinner with (Doctor|Dr\.) Kowalchik at the station\.$/);
  expect([plain.text.includes('Kowalchik'), again]).toEqual([false, listed]);
  const edges = ({ words }) => [words.at(-4).end, words.at(-3).start, words.at(-1).start];
  expect(edges(listed)).toEqual(edges(plain).map((time) => expect.closeTo(time, 0.7)));
});

describe('a long list', () => {
  const names = strangers(50_000);
  const stored = async () => {
    const database = await openDB('sotto-phrase-index');
    onTestFinished(() => database.close());
    return database;
  };
  /** As a new visit gets it, and how many lines were indexed for that. */
  async function visit(phrases) {
    const [lists, read] = [new PhraseLists(), vi.spyOn(Pronouncer.prototype, 'read')];
    const list = await lists.get(await packPhrases(phrases));
    const indexed = read.mock.calls.length;
    read.mockRestore();
    await lists.saving;
    return { indexed, found: list.indexFor(`Ask ${names[40_000]}`).entriesFor(names[40_000]).length };
  }

  test('is stored for the next visit, which indexes only what is changed, damaged or of another version', async () => {
    await deleteDB('sotto-phrase-index');
    expect(await visit(names)).toEqual({ indexed: 50_000, found: 1 });
    expect(await visit(names)).toEqual({ indexed: 0, found: 1 });
    const database = await stored();
    const keys = await database.getAllKeys('blocks');
    const [first, second] = await database.getAll('blocks');
    await database.put('blocks', { ...first, postings: new Uint16Array(3) }, keys[0]);
    await database.delete('blocks', keys[1]);
    await database.put('blocks', second, keys[1].replace(/^\d+/, '0'));
    expect(await visit(names)).toEqual({ indexed: first.size + second.size, found: 1 });
    expect(await database.getAllKeys('blocks')).toEqual(keys);
    const { indexed } = await visit(['Nguyễn', ...names]);
    expect([indexed > 0, indexed < 35_000]).toEqual([true, true]);
  });

  test('works where storage is forbidden', async () => {
    const open = vi.spyOn(indexedDB, 'open').mockImplementation(() => {
      throw new DOMException('No.', 'SecurityError');
    });
    onTestFinished(() => open.mockRestore());
    expect(await visit(names)).toEqual({ indexed: 50_000, found: 1 });
  });
});

test("this browser's collation reads Chinese", () => {
  expect([...'阿张張章国國做绿'].map(pinyinOf).join(' ')).toBe('a zhang zhang zhang guo guo zuo lu');
});

describe('word-piece attention', () => {
  const options = { phrases: ['Wether'], decoding: 'parallel', words: true, language: 'en' };
  const confidences = ({ segments }) => segments[0].words.map(({ confidence }) => confidence);

  test('is fetched only when asked for, and then changes what the decoder hears', async () => {
    const { context } = adapters;
    await caches.delete('sotto-packs-v1');
    const isStored = async () =>
      (await (await caches.open('sotto-packs-v1')).keys()).some(({ url }) => url.includes(context.sha256));
    const asr = await transcriberFor({ model: '/models/base/', backend: 'wasm' });
    const plain = await asr.transcribe(weather, options);
    expect(await isStored()).toBe(false);
    const attended = await asr.transcribe(weather, { ...options, phraseAttention: true });
    expect([attended.warnings, attended.text]).toEqual([[], expect.stringMatching(/^The \w+ is very nice today\.$/)]);
    expect(confidences(attended)).not.toEqual(confidences(plain));
    await vi.waitFor(async () => expect(await isStored()).toBe(true), 60_000);
    // This window is long enough for its frames to be merged.
    const long = await asr.transcribe(join(...Array(6).fill(weather)), { ...options, phraseAttention: true });
    expect([long.warnings, long.text.match(/is very nice today/g)?.length]).toEqual([[], 6]);
  });

  test('gives a warning with a model that has none', async () => {
    const asr = await transcriberFor({ model: TINY, backend: 'wasm' });
    const { warnings } = await asr.transcribe(weather, { ...options, phraseAttention: true });
    expect(warnings).toEqual([
      { code: 'adapters-unavailable', message: expect.stringContaining('phraseAttention could not be used') },
    ]);
  });
});

describe('phrase networks that cannot be loaded', () => {
  const missing = { ...adapters.phrases, file: `adapter-${'0'.repeat(16)}.safetensors`, sha256: '0'.repeat(64) };

  test.each(['parallel', 'auto'])('give a warning with %s, and the list still works', async (decoding) => {
    watchWorkers(withManifest({ adapters: { ...adapters, phrases: missing } }));
    const asr = await transcriberFor({ model: BASE, backend: 'wasm' });
    const { text, warnings } = await asr.transcribe(weather, { phrases: ['WEATHER'], decoding, phraseAttention: true });
    expect(text).toBe(WEATHER.replace('weather', 'WEATHER'));
    expect(warnings).toEqual([{ code: 'adapters-unavailable', message: expect.stringContaining('phrase networks') }]);
  });
});
