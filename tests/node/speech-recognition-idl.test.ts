// The classes against the Web Speech specification's own IDL.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'webidl2';
import * as exported from '../../src/speech-recognition/index.ts';
import { INTERNAL } from '../../src/speech-recognition/webidl.ts';

const api = { ...exported };
const IDL = parse(readFileSync(createRequire(import.meta.url).resolve('@webref/idl/speech-api.idl'), 'utf8'));
const INTERFACES = IDL.filter(({ type, name }) => type === 'interface' && /^Speech(Recognition|Grammar)/.test(name));
const valuesOf = (enumeration) => IDL.find(({ name }) => name === enumeration).values.map(({ value }) => value);
const leastArguments = (overloads) =>
  Math.min(...overloads.map((overload) => overload.arguments.filter(({ optional }) => !optional).length));
const named = (name) => expect.objectContaining({ name });
const { SpeechRecognition, SpeechRecognitionPhrase, SpeechRecognitionErrorEvent, SpeechRecognitionEvent } = api;

describe.for(INTERFACES.map((definition) => [definition.name, definition]))(
  '%s',
  ([name, { inheritance, members }]) => {
    const type = api[name];

    test('has the name, parent and constructor of the IDL', () => {
      expect([type.name, type.prototype[Symbol.toStringTag]]).toEqual([name, name]);
      expect(Object.getPrototypeOf(type.prototype)).toBe(globalThis[inheritance ?? 'Object'].prototype);
      const constructors = members.filter((member) => member.type === 'constructor');
      expect(type.length).toBe(constructors.length ? leastArguments(constructors) : 0);
      if (constructors.length === 0 || type.length > 0) expect(() => new type()).toThrow(TypeError);
    });

    test('has its members, and no others', () => {
      const own = members.filter((member) => member.name);
      const names = [...Object.keys(type), ...Object.keys(type.prototype)].filter((key) => key !== 'addFromURI');
      expect(new Set(names)).toEqual(new Set(own.map((member) => member.name)));
      for (const { name: key, type: kind, special, readonly } of own) {
        const { get, set, value } = Object.getOwnPropertyDescriptor(special === 'static' ? type : type.prototype, key);
        if (kind === 'attribute') {
          expect([key, !!get, !!set]).toEqual([key, true, !readonly]);
          expect(() => get.call({})).toThrow(TypeError);
        } else expect([key, value.length]).toEqual([key, leastArguments(own.filter((member) => member.name === key))]);
        if (special === 'getter') expect(type.prototype[Symbol.iterator]).toBeTypeOf('function');
      }
    });
  },
);

test('polyfill() puts every interface on the global object, under the webkit names too', () => {
  const before = Object.getOwnPropertyNames(globalThis);
  api.polyfill();
  const added = Object.getOwnPropertyNames(globalThis).filter((name) => !before.includes(name));
  onTestFinished(() => added.map((name) => delete globalThis[name]));
  expect(INTERFACES).toHaveLength(9);
  for (const { name } of INTERFACES) expect(globalThis[name]).toBe(api[name]);
  expect(globalThis.webkitSpeechRecognition).toBe(SpeechRecognition);
  expect(globalThis.webkitSpeechGrammarList).toBe(api.SpeechGrammarList);
});

test('attributes have their defaults, and convert what they are given', () => {
  const recognition = new SpeechRecognition();
  const flags = ['continuous', 'interimResults', 'unspokenPunctuation', 'processLocally'];
  const read = () => ['lang', 'maxAlternatives', 'onend', ...flags].map((name) => recognition[name]);
  expect(read()).toEqual(['', 1, null, false, false, false, false]);
  expect([recognition.grammars.length, recognition.phrases.length]).toEqual([0, 0]);
  Object.assign(recognition, { lang: 7, maxAlternatives: '3.9', onend: 'text' });
  for (const flag of flags) recognition[flag] = 'yes';
  expect(read()).toEqual(['7', 3, null, true, true, true, true]);
  expect(() => Object.assign(recognition, { grammars: [] })).toThrow(TypeError);
});

test('a handler keeps its place among the listeners when it is replaced, and can be removed', () => {
  const recognition = new SpeechRecognition();
  const calls = [];
  recognition.onend = () => calls.push('replaced');
  recognition.addEventListener('end', () => calls.push('listener'));
  recognition.onend = function () {
    calls.push(this === recognition);
  };
  recognition.dispatchEvent(new Event('end'));
  recognition.onend = null;
  recognition.dispatchEvent(new Event('end'));
  expect(calls).toEqual([true, 'listener', 'listener']);
});

test('events take the codes of the IDL, and need their required fields', () => {
  for (const error of valuesOf('SpeechRecognitionErrorCode')) {
    expect(new SpeechRecognitionErrorEvent('error', { error })).toMatchObject({ type: 'error', error, message: '' });
  }
  for (const init of [{}, { error: 'bad-grammar' }]) {
    expect(() => new SpeechRecognitionErrorEvent('error', init)).toThrow(TypeError);
  }
  const results = new api.SpeechRecognitionResultList(INTERNAL, []);
  expect(new SpeechRecognitionEvent('result', { results }).resultIndex).toBe(0);
  expect(() => new SpeechRecognitionEvent('result', { results: [] })).toThrow(TypeError);
});

test('a boost is a float from 0 to 10', () => {
  const boosts = [undefined, 0, 10, '2', 0.1].map((boost) => new SpeechRecognitionPhrase('', boost).boost);
  expect(boosts).toEqual([1, 0, 10, 2, Math.fround(0.1)]);
  for (const boost of [-0.1, 10.1]) expect(() => new SpeechRecognitionPhrase('a', boost)).toThrow(named('SyntaxError'));
  expect(() => new SpeechRecognitionPhrase('a', Number.NaN)).toThrow(TypeError);
});

test('phrases is one array for good, which holds only phrases and has no holes', () => {
  const recognition = new SpeechRecognition();
  const { phrases } = recognition;
  const [a, b, c] = [...'abc'].map((text) => new SpeechRecognitionPhrase(text));
  recognition.phrases = new Set([a, b, c]);
  phrases.splice(0, 1);
  phrases.unshift(c);
  phrases.pop();
  const refused = [
    () => phrases.push('text'),
    () => Object.assign(phrases, { 5: a }),
    () => Object.assign(phrases, { length: 5 }),
    () => delete phrases[0],
    () => Object.assign(recognition, { phrases: [a, { phrase: 'b' }] }),
    () => Object.assign(recognition, { phrases: '' }),
  ];
  for (const change of refused) expect(change).toThrow(TypeError);
  recognition.phrases = phrases;
  expect([recognition.phrases === phrases, Array.isArray(phrases)]).toEqual([true, true]);
  expect(phrases.map(({ phrase }) => phrase)).toEqual(['c', 'b']);
});

test('grammars are kept in order', () => {
  const list = new api.SpeechGrammarList();
  expect([list.item(0), list[0]]).toEqual([null, undefined]);
  list.addFromString('#JSGF V1.0;', 0.5);
  list.addFromURI('/colours.grxml');
  expect([...list].map(({ src, weight }) => [src, weight])).toEqual([
    ['data:application/xml,%23JSGF%20V1.0%3B', 0.5],
    ['/colours.grxml', 1],
  ]);
  expect([list[1] === list.item(1), list[1] instanceof api.SpeechGrammar, list.item(2)]).toEqual([true, true, null]);
});

test.for([
  ['available', 'unavailable'],
  ['install', false],
])('%s() checks its options', async ([method, none]) => {
  for (const options of [undefined, {}, { langs: 'en' }, { langs: [], quality: 'best' }]) {
    await expect(SpeechRecognition[method](options)).rejects.toThrow(TypeError);
  }
  await expect(SpeechRecognition[method]({ langs: ['en', 'not a tag'] })).rejects.toThrow(named('SyntaxError'));
  for (const quality of valuesOf('SpeechRecognitionQuality')) {
    expect(await SpeechRecognition[method]({ langs: [], quality })).toBe(none);
  }
});

test('configure() names an option that it does not have', () => {
  expect(() => api.configure({ modle: '/models/base/' })).toThrow(/configure\(\) has no option "modle"/);
});
