// What needs a browser and a model. The order of events is tested in Node, on a fake recognizer.
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { removeStoredPack } from '../../src/pack/storage.ts';
import { EVENT_TYPES } from '../../src/speech-recognition/events.ts';
import { configure, SpeechRecognition, SpeechRecognitionPhrase } from '../../src/speech-recognition/index.ts';
import { speaker } from '../support/speaker.ts';
import { TINY } from '../support/transcriber.ts';

const WEATHER = 'the weather is very nice today';

afterEach(() => {
  configure();
  vi.restoreAllMocks();
});

/** Starts a recognition. `ended` gives its events' names and its last results. */
function recognize(attributes, ...track) {
  const recognition = Object.assign(new SpeechRecognition(), attributes);
  const log = { events: [], results: [], message: '' };
  for (const type of EVENT_TYPES) {
    recognition.addEventListener(type, ({ error, message, results }) => {
      log.events.push(error ?? type);
      if (message) log.message = message;
      if (results) log.results = Array.from(results, (result) => Array.from(result, ({ transcript }) => transcript));
    });
  }
  const next = (type) => new Promise((resolve) => recognition.addEventListener(type, resolve));
  onTestFinished(() => recognition.abort());
  recognition.start(...track);
  return { recognition, next, ended: next('end').then(() => log) };
}

const useMicrophone = (open) => vi.spyOn(navigator.mediaDevices, 'getUserMedia').mockImplementation(open);

test('sessions run side by side, keep what is said while the model loads, and end each in its way', async () => {
  const { stream, track, say } = await speaker();
  const microphone = stream.clone();
  const opened = useMicrophone(async () => microphone);
  configure({ model: TINY, rawAudio: true });
  const command = recognize({ lang: 'en-GB', maxAlternatives: 4 }, track);
  const captions = recognize({ continuous: true, unspokenPunctuation: true }, track);
  const dictation = recognize({ continuous: true });
  captions.recognition.phrases.push(new SpeechRecognitionPhrase('Very Nice'));
  await Promise.all([command, captions, dictation].map(({ next }) => next('start')));
  await say();
  microphone.getTracks()[0].dispatchEvent(new Event('ended'));

  const { events, results } = await command.ended;
  expect(events.join(' ')).toBe('start audiostart soundstart speechstart speechend soundend audioend result end');
  expect([results[0][0], results[0].length > 1, track.readyState]).toEqual([WEATHER, true, 'live']);
  track.stop();
  expect(await captions.ended).toMatchObject({ results: [['The weather is Very Nice today.']], message: '' });
  const unplugged = await dictation.ended;
  expect([unplugged.results, unplugged.events.at(-2), microphone.active]).toEqual([
    [[WEATHER]],
    'audio-capture',
    false,
  ]);
  const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  expect(opened.mock.calls).toEqual([[{ audio }]]);
});

test.for([
  ['NotAllowedError', 'not-allowed'],
  ['NotFoundError', 'audio-capture'],
])('a microphone that fails with %s gives %s, and no model is fetched', async ([name, error]) => {
  useMicrophone(() => Promise.reject(new DOMException('', name)));
  const workers = vi.spyOn(globalThis, 'Worker');
  expect([(await recognize({}).ended).events, workers.mock.calls]).toEqual([[error, 'end'], []]);
});

test('a microphone that is granted after stop() is closed', async () => {
  const { stream, track } = await speaker();
  const { promise, resolve } = Promise.withResolvers();
  useMicrophone(() => promise);
  const { recognition, ended } = recognize({});
  recognition.stop();
  expect((await ended).events).toEqual(['end']);
  resolve(stream);
  await vi.waitFor(() => expect(track.readyState).toBe('ended'));
});

test('start() refuses what is not a live sound track', async () => {
  const { stream, track } = await speaker();
  const start = (input) => () => new SpeechRecognition().start(input);
  for (const input of [stream, null, 'microphone']) expect(start(input)).toThrow(TypeError);
  track.stop();
  for (const input of [track, document.createElement('canvas').captureStream().getTracks()[0]]) {
    expect(start(input)).toThrow(expect.objectContaining({ name: 'InvalidStateError' }));
  }
});

test('a missing model is unavailable, and fails a session with its cause', async () => {
  const { track } = await speaker();
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  configure({ model: '/models/absent/' });
  const options = { langs: ['en'] };
  expect([await SpeechRecognition.available(options), await SpeechRecognition.install(options)]).toEqual([
    'unavailable',
    false,
  ]);
  const { events, message } = await recognize({}, track).ended;
  expect(events.slice(-2)).toEqual(['service-not-allowed', 'end']);
  for (const told of [message, warn.mock.calls[0][0]]) expect(told).toContain('/models/absent/');
});

test('a model is downloadable, downloading and then available, and refuses what it cannot take', async () => {
  await removeStoredPack(TINY);
  const status = (langs, processLocally = true) => SpeechRecognition.available({ langs, processLocally });
  const { promise: begun, resolve: onProgress } = Promise.withResolvers();
  configure({ model: TINY, onProgress });
  const before = [
    status(['en-US', 'nb']),
    status(['de'], false),
    status(['en', 'tlh']),
    SpeechRecognition.install({ langs: ['tlh'] }),
  ];
  expect(await Promise.all(before)).toEqual(['downloadable', 'available', 'unavailable', false]);
  const installed = SpeechRecognition.install({ langs: ['en-US'] });
  expect(await begun.then(() => status(['en-US']))).toBe('downloading');
  expect([await installed, await status(['en-GB'])]).toEqual([true, 'available']);

  const { track } = await speaker();
  const errorOf = async (attributes) => (await recognize(attributes, track).ended).events.at(-2);
  expect(await errorOf({ lang: 'tlh' })).toBe('language-not-supported');
  expect(await errorOf({ lang: 'tlh', processLocally: true })).toBe('service-not-allowed');
  expect(await errorOf({ phrases: [new SpeechRecognitionPhrase('long '.repeat(50))] })).toBe('phrases-not-supported');
  const { lang } = document.documentElement;
  onTestFinished(() => Object.assign(document.documentElement, { lang }));
  document.documentElement.lang = 'tlh';
  expect(await errorOf({})).toBe('language-not-supported');

  configure({ model: TINY });
  vi.spyOn(globalThis, 'fetch').mockRejectedValue(new TypeError('Offline'));
  expect(await status(['en'])).toBe('available');
});

test('start() throws in a frame that has been removed', async () => {
  const frame = document.body.appendChild(document.createElement('iframe'));
  const url = new URL('../../src/speech-recognition/index.ts', import.meta.url).href;
  const recognition = new (await frame.contentWindow.eval(`import('${url}')`)).SpeechRecognition();
  frame.remove();
  expect(() => recognition.start()).toThrow(expect.objectContaining({ name: 'InvalidStateError' }));
});
