import { afterEach, expect, test, vi } from 'vitest';
import { betterPack, smallerPack } from '../../src/ui/app/models/advice.ts';

const MEGABYTES = {
  // Models that are not for everyone come first, where they would win a tie.
  'someone/whisper-small-hindi': 265,
  'distil-whisper/distil-large-v3': 780,
  'base.en': 89,
  tiny: 50,
  base: 89,
  'whisper-small': 265,
  'whisper-large-v3-turbo': 850,
};
const PACKS = Object.entries(MEGABYTES).map(([name, size]) => ({ name, folder: name, bytes: size * 1e6 }));
const named = (name) => ({ name, folder: name });
const better = (own, language, translate = false, packs = PACKS) =>
  betterPack(named(own), packs, { language, translate })?.name;

afterEach(() => vi.unstubAllGlobals());

test.each([
  ['tiny', 'en', undefined],
  ['tiny', 'auto', undefined],
  ['tiny', 'de', 'whisper-small'],
  ['base', 'de', undefined],
  ['base-compact', 'zh-TW', 'whisper-small'],
  ['whisper-small', 'pl', undefined],
  ['base', 'ta', 'whisper-large-v3-turbo'],
  ['whisper-large-v3-turbo', 'ta', undefined],
  ['someone/whisper-tiny-tamil', 'ta', undefined],
])('with %s and the language %s, the app offers %s', (own, language, offered) => {
  expect(better(own, language)).toBe(offered);
});

test('an offered model can do the job, and fits the device', () => {
  expect([better('base', 'ta', true), better('whisper-small', 'ta', true)]).toEqual(['whisper-small', undefined]);
  const forTwo = { ...named('small-compact'), languages: ['en', 'pl'] };
  expect(['pl', 'ru'].map((language) => better('base', language, false, [forTwo, ...PACKS]))).toEqual([
    'small-compact',
    'whisper-small',
  ]);
  vi.stubGlobal('navigator', { deviceMemory: 1 });
  expect(better('base', 'ta')).toBe('whisper-small');
});

test('after a crash, the next smaller of the usual models is offered', () => {
  const smaller = (own) => smallerPack(named(own), PACKS)?.name;
  expect(['whisper-large-v3-turbo', 'whisper-small', 'someone/unknown', 'tiny'].map(smaller)).toEqual([
    'whisper-small',
    'base',
    'base',
    undefined,
  ]);
});
