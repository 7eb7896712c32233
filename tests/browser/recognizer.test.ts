// The recognizer runs in the page here, so that each stage can be watched. Seen from outside, one stage covers for
// another: the text of an easy clip is right even if retrieval, beams, the denoiser or retries do nothing.

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { logMel } from '../../src/audio/log-mel.ts';
import { framesToEncode } from '../../src/audio/types.ts';
import { Source, TokenProposer } from '../../src/decoding/drafting/proposer.ts';
import { Recognizer } from '../../src/decoding/recognizer.ts';
import { DecodingTask } from '../../src/decoding/window/decoding-task.ts';
import { RETRY_RULES } from '../../src/decoding/window/retries.ts';
import { compileModel } from '../../src/model/model.ts';
import { createSimdBackend } from '../../src/ops/simd/backend.ts';
import { loadPack } from '../../src/pack/load.ts';
import { ContextFeatures } from '../../src/phrases/context/features.ts';
import { packPhrases } from '../../src/phrases/packed.ts';
import { encoderOn } from '../../src/workers/processor.ts';
import { BACKENDS } from '../support/backends.ts';
import { fixtureSamples, join, noise, RATE, silence } from '../support/sounds.ts';
import { BASE, TINY } from '../support/transcriber.ts';
import { plain, spoken, strangers } from '../support/words.ts';

const weather = await fixtureSamples('weather.opus');
const WEATHER = 'The weather is very nice today.';

function windowOf(samples) {
  const whole = { start: 0, end: samples.length / RATE };
  return { ...whole, speech: [whole], mel: logMel(samples, 80, framesToEncode(Math.ceil(samples.length / 320))).data };
}

function spyOn(object, ...member) {
  const spy = vi.spyOn(object, ...member);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

/** The text of a window, with the passes and the encodings that it took. */
async function recognize({
  backend: name = 'simd',
  model: url = TINY,
  window = windowOf(weather),
  phrases = [],
  gpuTimings = undefined,
  adapters = undefined,
  capabilities = {},
  warned = [],
  ...changes
}) {
  const [pack, processor] = [await loadPack(url), await createSimdBackend({ threads: 1 })];
  const backend = await BACKENDS.find((entry) => entry.name === name).create();
  onTestFinished(() => Promise.all([backend.dispose(), processor.dispose()]));
  const model = await compileModel(pack, backend, await encoderOn(processor, pack.weights));
  const [pass, encode] = [spyOn(model, 'pass'), spyOn(model, 'encode')];
  const settings = { language: 'en', task: 'transcribe', prompt: '', beams: 1, decoding: 'parallel', ...changes };
  const request = { ...settings, history: { seconds: {} }, phrases: await packPhrases(phrases) };
  const recognizer = new Recognizer(
    { ...pack, adapters: adapters ?? pack.adapters, capabilities: { ...pack.capabilities, ...capabilities } },
    model,
    gpuTimings,
  );
  const [{ words, warnings, cost }] = await recognizer.recognize([window], request, {});
  expect(warnings).toEqual(warned);
  return {
    text: words.map(({ text }) => text).join(' '),
    passes: pass.mock.calls.map(([own]) => own),
    prompt: model.vocabulary.text(
      pass.mock.calls[0][0].rows.flatMap(({ token }) => (token < model.tokens.endOfText ? token : [])),
    ),
    retries: cost.retries,
    encodings: encode.mock.calls.length,
    /** The text of one more request, and how many rows its first pass only put into the cache. */
    async again(more, own = window) {
      pass.mockClear();
      const [result] = await recognizer.recognize([own], { ...request, ...more }, {});
      const [[{ rows, scored }]] = pass.mock.calls;
      return [result.words.map(({ text }) => text).join(' '), rows.length - scored];
    },
  };
}

test.each([
  ['simd', 5000],
  ['webgpu', 300],
])('phrase attention on %s picks a spoken phrase out of %i others', async (backend, count) => {
  const { pieces } = ContextFeatures.prototype;
  let retrieved: string[];
  // Decoding would take a software adapter much longer than all before it.
  spyOn(ContextFeatures.prototype, 'pieces').mockImplementation(function (spellings) {
    retrieved = spellings.slice(0, pieces.call(this, spellings).taken);
    throw new Error('Retrieved.');
  });
  const phrases = strangers(count).toSpliced(150, 0, 'very nice');
  const options = { backend, phrases, phraseAttention: true, model: BASE };
  await expect(recognize(options)).rejects.toThrow('Retrieved.');
  expect(retrieved.slice(0, 3)).toContain('very nice');
});

test.each([1, 5])('with %i beams, a pass scores so many texts', async (beams) => {
  const { text, passes } = await recognize({ beams, decoding: 'sequential' });
  expect([text, passes[3].scored]).toEqual([WEATHER, beams]);
});

test("a prompt's rows serve the next partial text of the same window, and nothing else", async () => {
  const { again } = await recognize({ decoding: 'auto', prompt: 'We went out early in the morning.' });
  const [[text, fewest], [, all]] = [await again({ partial: true }), await again({})];
  expect([text, all - fewest]).toEqual([WEATHER, 9]);
  expect((await again({ partial: true, prompt: 'We went out early in the evening.' }))[1]).toBe(all);
  await again({});
  const later = { start: 1, end: 1 + weather.length / RATE };
  expect((await again({ partial: true }, { ...windowOf(weather), ...later, speech: [later] }))[1]).toBe(all);
});

describe('where readbacks take 100 ms', () => {
  const late = { decoding: 'auto', adapters: [], gpuTimings: { roundTrip: 100, fixed: 1, perRow: 0.05 } };

  test('beams without a sketch draft from the greedy text, and wait less often', async () => {
    const [plain, drafted] = [
      await recognize({ beams: 3, decoding: 'sequential' }),
      await recognize({ ...late, beams: 3 }),
    ];
    expect(drafted.text).toBe(WEATHER);
    expect(drafted.passes.length).toBeLessThan(plain.passes.length - 1);
  });

  test("a retry's beams draft from the first text", async () => {
    const rule = RETRY_RULES.find(({ name }) => name === 'unlikely');
    spyOn(rule, 'sign').mockReturnValue(true);
    const { text, passes } = await recognize(late);
    expect(text).toBe(WEATHER);
    expect(Math.max(...passes.slice(1).map(({ scored }) => scored))).toBeGreaterThan(10);
  });
});

test("diffusion ranks tokens with the denoiser's predictions", async () => {
  const record = spyOn(TokenProposer.prototype, 'record');
  const { text, passes } = await recognize({ model: BASE, decoding: 'diffusion' });
  const ofDenoiser = record.mock.calls.filter(([source]) => source === Source.denoiser);
  expect([text, passes.every(({ rows }) => rows.some(({ kind }) => kind > 0))]).toEqual([WEATHER, true]);
  expect(ofDenoiser.length).toBeGreaterThan(10);
});

test('speech that goes by without words is encoded again in parts, and the text stands if they add nothing', async () => {
  const { text, encodings, retries } = await recognize({ window: windowOf(join(weather, silence(5))) });
  expect([text, encodings, retries.gap]).toEqual([WEATHER, 3, 1]);
});

test('a model that takes no context is given none', async () => {
  const rowsWith = async (capabilities) =>
    (await recognize({ decoding: 'sequential', contexts: ['We went out.'], capabilities })).passes[0].rows.length;
  expect((await rowsWith({})) - (await rowsWith({ takesContext: false }))).toBe(6);
});

describe('a sentence that Whisper skips', async () => {
  const name = await fixtureSamples('name.opus');
  const [pause, end] = [weather.length / RATE, (weather.length + name.length) / RATE + 0.5];
  const speech = [
    { start: 0.1, end: pause - 0.1 },
    { start: pause + 0.6, end: end - 0.1 },
  ];
  const window = { ...windowOf(join(weather, silence(0.5), name)), speech };
  /** Loses the words of the first sentence from so many attempts. */
  function skip(attempts) {
    const { words } = DecodingTask.prototype;
    const spy = spyOn(DecodingTask.prototype, 'words').mockImplementation(async function (...args) {
      const all = await words.apply(this, args);
      return spy.mock.calls.length > attempts ? all : all.filter(({ start }) => start > pause - 0.2);
    });
  }

  test('is decoded by itself, and put in its place', async () => {
    skip(1);
    const { text, retries } = await recognize({ window, adapters: [], decoding: 'auto' });
    expect([text, retries]).toEqual([expect.stringMatching(`^${WEATHER} \\w+ \\w+`), { missed: 1 }]);
  });

  test('is named by its time if that gives no words either', async () => {
    skip(Infinity);
    const time = `from 0:00 to 0:0${Math.ceil(speech[0].end)}`;
    const warned = [{ code: 'speech-unwritten', message: expect.stringContaining(time) }];
    expect((await recognize({ window, adapters: [], decoding: 'auto', warned })).text).not.toMatch(/weather|^$/);
  });
});

describe('words that Whisper skips in the middle of a sentence, however the window is split', async () => {
  const options = { window: windowOf(await fixtureSamples('story.opus')), model: BASE, decoding: 'auto' };
  const withoutSix = (words) => {
    const first = words.findIndex(({ text }) => /^some$/i.test(text));
    return first < 0 ? words : words.toSpliced(first, 6);
  };
  /** Loses "some bread and a bottle of" from each text that has the sentence before it too. `alone` changes a shorter one. */
  function skip(alone) {
    const { words } = DecodingTask.prototype;
    spyOn(DecodingTask.prototype, 'words').mockImplementation(async function (...args) {
      const all = await words.apply(this, args);
      const has = (word) => all.some(({ text }) => text.startsWith(word));
      return has('morning') ? withoutSix(all) : has('bread') ? alone(all) : all;
    });
  }

  test('are found by the sketch, decoded alone, and put in their place', async () => {
    skip((words) => words);
    const { text, retries } = await recognize(options);
    expect(plain(text)).toMatch(/in the morning he \w+ some bread and a bottle of milk then he went/);
    expect(retries.missed).toBeGreaterThan(0);
  });

  test.each([
    ['loses them too', withoutSix],
    ['gives only a stray word', ([first]) => [{ ...first, text: 'Quartz.' }]],
  ])('are named by their time if that %s', async (_, alone) => {
    skip(alone);
    const warned = [{ code: 'speech-unwritten', message: expect.stringMatching(/from 0:02 to 0:0[56]/) }];
    expect((await recognize({ ...options, warned })).text).not.toMatch(/bread|Quartz|^$/);
  });
});

test("Chinese is prompted in the job's script, and converted to it", async () => {
  const heard = spoken('今天 天气 很 好。').map((word) => ({ ...word, language: 'zh' }));
  spyOn(DecodingTask.prototype, 'words').mockResolvedValue(heard);
  const table = `data:text/javascript,export const convert = (text) => text.replace('气', '氣')`;
  const options = { language: 'zh', decoding: 'auto', partial: true, chineseTables: { Hant: table } };
  const { text, prompt } = await recognize({ ...options, script: { asked: 'Hant' } });
  expect([text, prompt]).toEqual(['今天 天氣 很 好。', expect.stringContaining('國語')]);
});

test('an opener that comes back as the text is decoded again without it, in a partial text too', async () => {
  spyOn(DecodingTask.prototype, 'words').mockResolvedValueOnce(spoken('以下 是 普通话'));
  const { text, retries } = await recognize({ language: 'zh', decoding: 'auto', partial: true });
  expect([text, retries]).toEqual([expect.not.stringContaining('普通'), { echo: 1 }]);
});

test('a breath that was taken for speech gets no text, even after a command, and a real word stays', async () => {
  const breath = noise(0.6, 0.1, 0.7).map((sample, at) => sample * Math.sin((Math.PI * at) / (0.6 * RATE)) ** 2);
  const alone = (sound) => ({
    ...windowOf(join(silence(0.6), sound, silence(0.6))),
    speech: [{ start: 0.6, end: 1.2 }],
  });
  const options = { model: BASE, decoding: 'auto', window: alone(await fixtureSamples('yes.opus')) };
  const { text, again } = await recognize(options);
  const guesses = [await again({}, alone(breath)), await again({ contexts: ['Six.'] }, alone(breath))];
  expect([text, ...guesses.map(([own]) => own)]).toEqual([expect.stringMatching(/^Yes/), '', '']);
});
