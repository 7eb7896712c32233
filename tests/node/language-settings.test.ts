import { describe, expect, test } from 'vitest';
import { beyondModel } from '../../src/languages/coverage.ts';
import { scaledToOne, withPrior } from '../../src/languages/detection/evidence.ts';
import { closingMark, withFullWidthMarks } from '../../src/languages/full-width.ts';
import { languageSettings } from '../../src/languages/settings.ts';
import { textOf } from '../../src/transcript/words.ts';
import { spoken } from '../support/words.ts';

const BASE = { name: 'base', languages: ['en', 'de', 'zh', 'no', 'hi', 'bn'] };

describe('the option language', () => {
  test.each([
    ['de-AT', { language: 'de' }],
    ['nb', { language: 'no' }],
    ['English', { language: 'en' }],
    [['de'], { language: 'de' }],
    [['en-GB', 'de', 'en'], { language: undefined, shortlist: ['en', 'de'] }],
    ['zh', { language: 'zh', script: { asked: undefined, usual: 'Hant' } }],
    ['zh_CN', { language: 'zh', script: { asked: 'Hans' } }],
    ['zh-HK', { language: 'zh', script: { asked: 'Hant' } }],
    ['zh-Hans-HK', { language: 'zh', script: { asked: 'Hans' } }],
    ['yue', { language: 'zh', script: { asked: 'Hant' } }],
    [['en', 'zh-SG'], { shortlist: ['en', 'zh'], script: { asked: 'Hans' } }],
    ['auto', { language: undefined, preferred: ['de', 'zh'], script: { usual: 'Hant' } }],
  ])('%j', (option, expected) => {
    expect(languageSettings(option, BASE, ['', 'de-DE', 'tlh', 'zh-TW'])).toMatchObject(expected);
  });

  test('Cantonese stays on a model that has it', () => {
    expect(languageSettings('yue-HK', { ...BASE, languages: ['zh', 'yue'] }, []).language).toBe('yue');
  });

  test('a shortlist with an unknown language is refused by its name', () => {
    expect(() => languageSettings(['en', 'xx'], BASE, [])).toThrow(/lists 'xx', and the model base knows en, de/);
  });
});

test("the user's language wins a close call and not a clear one, and a shortlist's languages add up to 1", () => {
  const [close, clear] = [
    { tr: 0.5, en: 0.25 },
    { tr: 0.95, en: 0.01 },
  ].map((own) => withPrior(own, ['en']));
  expect([close.en, close.tr, clear.tr]).toEqual([0.625, 0.25, expect.closeTo(0.91, 2)]);
  expect(scaledToOne({ de: 0.03, en: 0.01 })).toEqual({ de: 0.75, en: 0.25 });
});

test.each([
  ['base', 512, 'hi', 'नमस्ते', undefined, /base cannot write Hindi.*Use small/],
  ['small', 768, 'hi', 'नमस्ते', undefined, undefined],
  ['a fine-tune', 512, 'hi', 'नमस्ते', 'hi', undefined],
  ['small', 768, 'bn', 'ami tomake onek bhalobashi bondhu', undefined, /cannot write Bengali.*large-v3/],
  ['small', 768, 'bn', 'Okay, Google', undefined, undefined],
  ['base', 512, 'de', 'Das ist ein ganz gewöhnlicher Satz.', undefined, undefined],
])('%s, %i wide, writing %s as %s', (name, width, language, text, defaultLanguage, message) => {
  const warnings = beyondModel([{ text, language }], { name, defaultLanguage }, width);
  expect(warnings).toEqual(message ? [{ code: 'language-beyond-model', message: expect.stringMatching(message) }] : []);
});

test.each([
  ['zh', '你好, 是吗? 对!', '你好，是吗？对！'],
  ['ja', 'はい, コーヒー?', 'はい、コーヒー？'],
  ['zh', 'OK, 1,000 元', 'OK, 1,000 元'],
])('marks in %s: %s', (language, text, expected) => {
  expect(textOf(withFullWidthMarks(spoken(text), language))).toBe(expected);
});

test.each([
  ['你好', ['', '们', '。', ','], '。'],
  ['是吗', ['', '?', '。'], '?'],
  ['但是', ['', ',', '。'], undefined],
  ['你好。', ['', '。'], undefined],
  ['Hello', ['', '?'], undefined],
])('the mark that closes %s, where %j were likeliest', (text, next, expected) => {
  expect(
    closingMark(
      text,
      next.map((own) => ({ text: own })),
    )?.text,
  ).toBe(expected);
});
