import { expect, test } from 'vitest';
import { ENGLISH } from '../../src/ui/labels/english.ts';
import { TRANSLATIONS, translationFor } from '../../src/ui/labels/localized.ts';
import { sayIn } from '../../src/ui/labels/say.ts';

/** For each label, the values that its forms name. */
const valuesIn = (labels) =>
  Object.entries(labels).map(([name, label]) => [
    name,
    ...new Set(label.split('|').map((form) => String(form.match(/\{\w+\}/g)?.sort()))),
  ]);

test.each(Object.keys(TRANSLATIONS))('%s has every label, with the same values as in English', async (language) => {
  expect(valuesIn((await TRANSLATIONS[language]()).default)).toEqual(valuesIn(ENGLISH));
});

test('a language tag chooses its translation, or English', () => {
  const tags = ['de-CH', 'PT_br', 'zh', 'zh-TW', 'zh-Hans-HK', 'ko', '', 'not a tag', 'constructor'];
  expect(tags.map(translationFor)).toEqual(['de', 'pt', 'zh', 'zh-Hant', 'zh', 'en', 'en', 'en', 'en']);
});

test('values are put in as they are, and a count chooses the form', () => {
  const say = sayIn('de', ENGLISH, { record: 'A | B', stop: undefined });
  expect([say('added', { count: 1 }), say('added', { count: 2000 })]).toEqual([
    'Added 1 phrase.',
    'Added 2.000 phrases.',
  ]);
  expect([say('record'), say('stop'), say('removed', { phrase: '$& {phrase}|' })]).toEqual([
    'A | B',
    'Stop',
    'Removed $& {phrase}|.',
  ]);
});
