import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readLanguages } from '../../src/cli/quantize/request.ts';
import { reduceCapabilities, reduceVocabulary } from '../../src/cli/quantize/vocabulary.ts';
import { languageMismatch, unknownLanguage } from '../../src/languages/detection/mismatch.ts';
import { languageSettings } from '../../src/languages/settings.ts';
import { Vocabulary } from '../../src/model/vocabulary.ts';
import { range } from '../support/random-weights.ts';

const readJson = (file) => JSON.parse(readFileSync(`public/models/base/${file}`, 'utf8'));
const { tokens, tokenizer: tokenizerFile } = readJson('manifest.json');
const tokenizer = readJson(tokenizerFile.file);
// A token is merged from earlier ones, so these include their own parts: " Hello" is " H" and "ello".
const KEPT = [...range(2000), 2425, ...range(tokens.noTimestamps + 1 - tokens.endOfText, tokens.endOfText)];
const reduced = reduceVocabulary({ tokenizer, tokens }, KEPT);

test('a reduced vocabulary keeps the tokens of its own words, and can still spell any text', async () => {
  const [whole, own] = [{ tokenizer, tokens }, reduced].map((v) => new Vocabulary(v.tokenizer, v.tokens.endOfText));
  const [encodeWhole, encode] = await Promise.all([whole.encoder(), own.encoder()]);
  expect(encode(' Hello, the thing').map((id) => KEPT[id])).toEqual(encodeWhole(' Hello, the thing'));
  expect(encode(' Hello')).toEqual([2000]);
  const isSpelled = (text) => own.text(encode(text)) === text && encode(text).every((id) => id <= 2000);
  expect([' Nguyễn läuft über São Paulo', '今天天气很好。', ' constructor'].every(isSpelled)).toBe(true);
  const texts = fc.string({ unit: 'grapheme' }).map((text) => text.replace(/[\ufffd\ufeff]/g, ''));
  fc.assert(fc.property(texts, isSpelled), { seed: 3 });
});

test('control tokens and suppressed ones follow the new numbers', () => {
  const { languages, suppressed, suppressedAtStart, ...control } = reduced.tokens;
  for (const [name, id] of Object.entries(control)) expect(KEPT[id]).toBe(tokens[name]);
  expect(Object.values(languages).map((id) => KEPT[id])).toEqual(Object.values(tokens.languages));
  expect(suppressed.map((id) => KEPT[id])).toEqual(tokens.suppressed.filter((id) => KEPT.includes(id)));
  expect(suppressedAtStart).toEqual([220, 2001]);
});

const BASE = { languages: ['en', 'de', 'fr', 'zh'], translates: true };
const packFor = (languages, more = {}) => ({ name: 'own', ...reduceCapabilities({ ...BASE, ...more }, languages) });

test('it translates only from another of its languages into English', () => {
  const lists = [['en'], ['de', 'fr'], ['de', 'en']];
  expect(lists.map((languages) => packFor(languages).translates)).toEqual([false, false, true]);
  expect(packFor(['de', 'en'], { translates: false }).translates).toBe(false);
});

test('detection chooses among its languages, and any other is refused', () => {
  expect(languageSettings('auto', packFor(['de']), [])).toMatchObject({ language: 'de' });
  expect(languageSettings('auto', packFor(['de', 'en']), [])).toMatchObject({ shortlist: ['de', 'en'] });
  const [forGerman, forFrench] = ['de', 'fr'].map((defaultLanguage) => packFor(['en', 'de'], { defaultLanguage }));
  expect([forGerman, forFrench].map((pack) => languageSettings('auto', pack, []).language)).toEqual(['de', undefined]);
  expect(() => languageSettings('fr', packFor(['de', 'en']), [])).toThrow(/is 'fr', and the model own knows de, en/);
});

test('speech in another language gets a warning, and noise, an accent or a single word does not', () => {
  const heard = (probabilities, end = 6) => ({ start: 0, end, probabilities });
  const warningsFor = (stretch, noSpeech = 0) => unknownLanguage(['en', 'de'], stretch, noSpeech);
  expect(warningsFor(heard({ en: 0.004 }))[0].message).toMatch(/none of the model's languages \(English, German\)/);
  expect([warningsFor(heard({}), 0.6), warningsFor(heard({ en: 0.1 })), warningsFor(heard({}, 1))]).toEqual([
    [],
    [],
    [],
  ]);
  const remedyAmong = (known) => languageMismatch('en', heard({ fr: 0.99 }), [], known)[0].message;
  expect(remedyAmong(['en'])).toMatch(/sounds like French.*Use a model that knows/);
  expect(remedyAmong(['en', 'fr'])).toMatch(/Choose the spoken language/);
});

test('--languages takes tags and names, once each', () => {
  expect(readLanguages({ languages: 'en-GB, German,zh_TW de,' }, BASE.languages)).toEqual(['en', 'de', 'zh']);
  expect(() => readLanguages({ languages: 'en,es' }, BASE.languages)).toThrow(/"es", and the model knows only en, de/);
});
