// The session's events, on a recognizer that the test drives. The cases follow the Web Speech specification and what
// the web-platform-tests ask of a browser.
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { nextTask } from '../../src/platform/next-task.ts';
import { EVENT_TYPES } from '../../src/speech-recognition/events.ts';
import { SpeechRecognition, SpeechRecognitionPhrase } from '../../src/speech-recognition/index.ts';
import { withoutPunctuation } from '../../src/speech-recognition/punctuation.ts';

const started = vi.hoisted(() => []);
vi.mock('../../src/speech-recognition/recognizer.ts', () => ({
  startRecognizer(settings, tell) {
    started.push({ settings, tell, stop: vi.fn(), abort: vi.fn(), setPhrases: vi.fn() });
    return started.at(-1);
  },
}));

beforeEach(() => {
  started.length = 0;
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
});
afterEach(() => vi.useRealTimers());

const OPENING = ['start', 'audiostart', 'soundstart', 'speechstart'];
const CLOSING = ['speechend', 'soundend', 'audioend'];
const texts = (...all) => all.map((text, rank) => ({ text, confidence: 0.5 - rank / 4 }));
const named = (name) => expect.objectContaining({ name });

/** Such as `1: hello| the…` for a final and an interim result, of which the second has changed. */
function summary({ type, error, results, resultIndex }) {
  if (type !== 'result') return error ? `error ${error}` : type;
  return `${resultIndex}: ${[...results].map((result) => result[0].transcript + (result.isFinal ? '' : '…')).join('|')}`;
}

/** A started recognition. `fired()` gives the events since it was last called. */
function session(attributes = {}) {
  const recognition = Object.assign(new SpeechRecognition(), attributes);
  const events = [];
  for (const type of EVENT_TYPES) recognition.addEventListener(type, (event) => events.push(event));
  recognition.start();
  let read = 0;
  const fired = async () => {
    for (let quiet = 0, seen = -1; quiet < 6; seen = events.length, await nextTask()) {
      quiet = seen === events.length ? quiet + 1 : 0;
    }
    const fresh = events.slice(read);
    read = events.length;
    return fresh.map(summary);
  };
  const recognizer = started.at(-1);
  return { recognition, recognizer, tell: recognizer.tell, events, fired };
}

async function listening(attributes) {
  const begun = session(attributes);
  begun.tell.onAudioStart();
  begun.tell.onReady();
  expect(await begun.fired()).toEqual(OPENING.slice(0, 2));
  return begun;
}

async function speaking(attributes) {
  const begun = await listening(attributes);
  begun.tell.onSpeechStart();
  expect(await begun.fired()).toEqual(OPENING.slice(2));
  return begun;
}

describe('one utterance', () => {
  test('gives one final result, even to a page that stops at speechend, and lets go', async () => {
    const { recognition, recognizer, tell, fired } = await speaking();
    recognition.onspeechend = () => recognition.stop();
    tell.onPartial('Hello');
    tell.onFinal(texts('Hello, there.'));
    tell.onFinal(texts('And more.'));
    expect(await fired()).toEqual([...CLOSING, '0: hello there', 'end']);
    expect(recognizer.abort).toHaveBeenCalled();
  });

  test('waits on after a noise, whose guess it withdraws, and ends with nomatch', async () => {
    const { recognizer, tell, fired } = await speaking({ interimResults: true });
    tell.onPartial('Uh');
    vi.advanceTimersByTime(60_000);
    tell.onFinal([]);
    expect([await fired(), recognizer.stop.mock.calls]).toEqual([['0: uh…', '0: '], []]);
    vi.advanceTimersByTime(8000);
    tell.onEnd();
    expect(await fired()).toEqual([...CLOSING, 'nomatch', 'end']);
  });

  test('fails with no-speech after 8 s of silence, not counting the time to load', async () => {
    const { recognizer, tell, fired } = session();
    tell.onAudioStart();
    vi.advanceTimersByTime(60_000);
    tell.onReady();
    vi.advanceTimersByTime(7999);
    expect(recognizer.stop).not.toHaveBeenCalled();
    vi.advanceTimersByTime(1);
    expect(recognizer.stop).toHaveBeenCalled();
    tell.onEnd();
    expect(await fired()).toEqual(['start', 'audiostart', 'audioend', 'error no-speech', 'end']);
  });

  test('keeps speech that a slow device finds only after that time', async () => {
    const { tell, fired } = await listening();
    vi.advanceTimersByTime(8000);
    tell.onSpeechStart();
    tell.onFinal(texts('Late.'));
    expect(await fired()).toEqual(['audioend', 'soundstart', 'speechstart', 'speechend', 'soundend', '0: late', 'end']);
  });
});

describe('results', () => {
  test('grow in a continuous session, with an interim one before each final one', async () => {
    const { recognition, tell, events, fired } = await speaking({ continuous: true, interimResults: true });
    for (const partial of ['One', 'One.', '', 'One, too']) tell.onPartial(partial);
    tell.onFinal(texts('One, two.'));
    vi.advanceTimersByTime(3_600_000);
    tell.onSpeechStart();
    tell.onFinal(texts('Three.'));
    expect(await fired()).toEqual(['0: one…', '0: one too…', '0: one two', '1: one two| three…', '1: one two| three']);
    expect(events.at(-1).results[0]).toBe(events.at(-3).results[0]);
    recognition.stop();
    tell.onEnd();
    expect(await fired()).toEqual([...CLOSING, 'end']);
  });

  test('keep punctuation when asked, and take no space in a script without any', async () => {
    const { tell, fired } = await speaking({ continuous: true, unspokenPunctuation: true });
    for (const text of ['你好。', '再见。', 'Bye, Bo!']) tell.onFinal(texts(text));
    expect((await fired()).at(-1)).toBe('2: 你好。|再见。| Bye, Bo!');
  });

  test.for([
    [0, ['write']],
    ['2', ['write', 'right']],
    [5, ['write', 'right', 'rite']],
  ])(
    'have distinct alternatives of falling confidence, for maxAlternatives %j',
    async ([maxAlternatives, expected]) => {
      const { tell, events, fired } = await speaking({ maxAlternatives });
      tell.onFinal([
        ...texts('Write.', 'WRITE!'),
        { text: 'Right.', confidence: 0.9 },
        { text: 'Rite', confidence: 0.25 },
      ]);
      await fired();
      const [result] = events.at(-2).results;
      expect(Array.from(result, ({ transcript }) => transcript)).toEqual(expected);
      expect(Array.from(result, ({ confidence }) => confidence)).toEqual([0.5, 0.5, 0.25].slice(0, expected.length));
    },
  );

  test('can be read by index, by item() and as an array is, and not changed', async () => {
    const { tell, events, fired } = await speaking();
    tell.onFinal(texts('Yes.'));
    await fired();
    const { results, bubbles, cancelable } = events.at(-2);
    for (const list of [results, results[0]]) {
      expect([list.length, Object.keys(list), list.item(1), list.item(-1), list[1]]).toEqual([
        1,
        ['0'],
        null,
        null,
        undefined,
      ]);
      expect(list.item(0)).toBe(Array.prototype.slice.call(list)[0]);
      expect(Reflect.set(list, 0, null)).toBe(false);
    }
    expect([bubbles, cancelable]).toEqual([false, false]);
  });
});

describe('stop() and abort()', () => {
  test('stop() in silence ends with no error, and stop() in speech gives its result', async () => {
    const silent = await listening();
    silent.recognition.stop();
    silent.recognition.stop();
    expect([await silent.fired(), silent.recognizer.stop.mock.calls.length]).toEqual([['audioend'], 1]);
    silent.tell.onEnd();
    expect(await silent.fired()).toEqual(['end']);

    const { recognition, tell, fired } = await speaking();
    recognition.stop();
    tell.onFinal(texts('Cut sh'));
    expect(await fired()).toEqual([...CLOSING, '0: cut sh', 'end']);
  });

  test('abort() gives one error and no result, not even one that was on its way', async () => {
    const { recognition, tell, events, fired } = await speaking({ continuous: true });
    tell.onFinal(texts('Secret.'));
    recognition.abort();
    recognition.abort();
    expect(events).toHaveLength(OPENING.length);
    tell.onEnd({ error: 'network', message: '' });
    expect(await fired()).toEqual([...CLOSING, 'error aborted', 'end']);
  });

  test('are ignored before a session and after it', async () => {
    const { recognition, recognizer, tell, fired } = session();
    tell.onEnd();
    expect(await fired()).toEqual(['end']);
    for (const idle of [recognition, new SpeechRecognition()]) for (const method of ['stop', 'abort']) idle[method]();
    expect([await fired(), recognizer.stop.mock.calls]).toEqual([[], []]);
  });
});

describe('start()', () => {
  test('throws until error or end is fired, and an old end leaves the new session alone', async () => {
    const { recognition, tell, fired } = session();
    expect(() => recognition.start()).toThrow(named('InvalidStateError'));
    tell.onEnd({ error: 'not-allowed', message: 'Blocked.' });
    expect(() => recognition.start()).toThrow(named('InvalidStateError'));
    recognition.onerror = () => recognition.start();
    expect([await fired(), started.length]).toEqual([['error not-allowed', 'end'], 2]);
    expect(() => recognition.start()).toThrow(named('InvalidStateError'));
  });

  test('begins with no results, and with the attributes as they then are', async () => {
    const { recognition, tell, fired } = await speaking({ lang: 'de' });
    Object.assign(recognition, { lang: 'fr', onend: () => recognition.start() });
    tell.onFinal(texts('Eins.'));
    await fired();
    started[1].tell.onFinal(texts('Deux.'));
    expect([(await fired())[0], started[0].settings.lang, started[1].settings.lang]).toEqual(['0: deux', 'de', 'fr']);
  });
});

test('a failure keeps the words that were only a guess', async () => {
  const { tell, events, fired } = await speaking({ continuous: true });
  tell.onPartial('Almost said');
  tell.onEnd({ error: 'service-not-allowed', message: 'The worker died.' });
  expect(await fired()).toEqual([...CLOSING, '0: almost said', 'error service-not-allowed', 'end']);
  expect(events.at(-2).message).toBe('The worker died.');
});

test('a change of phrases reaches the running session, once', async () => {
  const [ada, bo] = [new SpeechRecognitionPhrase('Ada'), new SpeechRecognitionPhrase('Bo', 3)];
  const { recognition, recognizer } = await listening({ phrases: [ada] });
  expect(recognizer.settings.phrases[0]).toBe(ada);
  recognition.phrases.push(bo, bo);
  recognition.phrases.shift();
  await nextTask();
  recognition.phrases = [];
  await nextTask();
  expect(recognizer.setPhrases.mock.calls.map(([list]) => list.map(({ phrase }) => phrase))).toEqual([
    ['Bo', 'Bo'],
    [],
  ]);
});

test('whatever happens in whatever order, the events keep the rules', async () => {
  const text = fc.constantFrom('', '...', 'One.', 'Two words');
  const step = fc.oneof(
    fc.tuple(fc.constantFrom('partial', 'final', 'final'), text),
    fc.tuple(fc.constantFrom('stop', 'abort', 'wait', 'time', 'end', 'fail')),
  );
  const attributes = fc.record({ continuous: fc.boolean(), interimResults: fc.boolean() });
  const property = fc.asyncProperty(attributes, fc.array(step), async (settings, steps) => {
    const { recognition, tell, events, fired } = await listening(settings);
    const actions = {
      partial: (said) => [tell.onSpeechStart(), tell.onPartial(said)],
      final: (said) => [tell.onSpeechStart(), tell.onFinal(said ? texts(said) : [])],
      stop: () => recognition.stop(),
      abort: () => recognition.abort(),
      wait: nextTask,
      time: () => vi.advanceTimersByTime(8000),
      end: () => tell.onEnd(),
      fail: () => tell.onEnd({ error: 'network', message: '' }),
    };
    for (const [name, said] of [...steps, ['end']]) await actions[name](said);
    await fired();

    const order = events.map(({ type }) => type).join(' ');
    expect(order.replace(/ result| audioend/g, '')).toMatch(
      /^start audiostart( soundstart speechstart speechend soundend( nomatch)?)?( error)? end$/,
    );
    expect([order.match(/audioend/g).length, events.at(-1).type]).toEqual([1, 'end']);
    let before = [];
    for (const { results, resultIndex } of events.filter(({ type }) => type === 'result')) {
      const finals = before.filter(({ isFinal }) => isFinal);
      expect([resultIndex, finals.every((final, index) => results[index] === final)]).toEqual([finals.length, true]);
      before = [...results];
      expect(before.slice(0, settings.interimResults ? -1 : undefined).every(({ isFinal }) => isFinal)).toBe(true);
      if (!settings.continuous) expect(before.length).toBeLessThan(2);
    }
    if (!steps.some(([name]) => name === 'abort')) expect(before.every(({ isFinal }) => isFinal)).toBe(true);
  });
  await fc.assert(property, { seed: 22, numRuns: 200 });
});

test.for([
  ['Hello, world! Show me "Paris".', 'hello world show me Paris'],
  ["I'm here. I said so. NASA knows. McDonald too.", "I'm here I said so NASA knows McDonald too"],
  ['At 10:30 p.m., pay $1,200.50 (or 5%) on example.com.', 'at 10:30 p.m. pay $1,200.50 or 5% on example.com'],
  ["- Well... it's a well-known one—isn't it?", "well it's a well-known one isn't it"],
  ['Ask Dr. Smith, or Mr. Jones.', 'ask Dr Smith or Mr Jones'],
  ['Set it to -5, or 3–4.', 'set it to -5 or 3–4'],
  ['¿Qué tal? ¡Él no!', 'qué tal él no'],
  ['Ça va ? « Oui ».', 'ça va oui'],
  ['你好，世界。', '你好世界'],
  ['مرحبا، كيف حالك؟', 'مرحبا كيف حالك'],
  [
    'Yahoo! uses C++. Nguyễn, too. Anything?',
    'Yahoo! uses C++ Nguyễn too anything',
    ['Yahoo!', 'C++', 'Nguyễn', 'Any'],
  ],
  ['...', ''],
])('%s loses its punctuation', ([text, plain, phrases]) => {
  expect(withoutPunctuation({ text, phrases })).toBe(plain);
});
