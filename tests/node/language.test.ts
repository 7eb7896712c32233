import { describe, expect, test } from 'vitest';
import { findForeignRun, placeChanges, stretchesOf } from '../../src/languages/detection/changes.ts';
import { changeCost, chooseLanguage, historyAfter, NO_HISTORY } from '../../src/languages/detection/history.ts';
import { languageMismatch } from '../../src/languages/detection/mismatch.ts';
import { spoken } from '../support/words.ts';

const SPANISH = { seconds: { es: 60 }, current: 'es' };
const BOTH = { seconds: { es: 60, en: 20 }, current: 'es' };
const sure = (language) => ({ [language]: 0.99 });
const stretches = (...all) => all.map((probabilities, at) => ({ start: 4 * at, end: 4 * at + 4, probabilities }));

describe("a window's language", () => {
  test.each([
    ['a short "okay" keeps', BOTH, sure('en'), 0.6, { language: 'es' }],
    ['one foreign name keeps', SPANISH, sure('de'), 1.4, { language: 'es' }],
    ['a sentence changes', SPANISH, sure('de'), 4, { language: 'de' }],
    ['less speech returns to a known one', BOTH, sure('en'), 2, { language: 'en' }],
    ['an accent only brings a rival', SPANISH, { it: 0.8, es: 0.1 }, 20, { language: 'es', rival: 'it' }],
    ['a doubtful start brings a rival', NO_HISTORY, { cy: 0.7, en: 0.25 }, 20, { language: 'cy', rival: 'en' }],
    ['one opening word settles nothing', { seconds: { ko: 0.4 }, current: 'ko' }, sure('en'), 1, { language: 'en' }],
    ['kindred never change', { seconds: { hi: 60 }, current: 'hi' }, sure('ur'), 28, { language: 'hi' }],
  ])('%s', (_, history, probabilities, seconds, expected) => {
    const { language, rival } = chooseLanguage(history, probabilities, seconds);
    expect({ language, rival }).toEqual(expected);
  });

  test.each([
    [2, ['es', 'de', 'de']],
    [0.7, ['es', 'es', 'es', 'es', 'es', 'es', 'es']],
  ])('utterances of %d s in a row are written in %j', (seconds, expected) => {
    let history = SPANISH;
    const written = expected.map(() => {
      const { language, challenger } = chooseLanguage(history, sure('de'), seconds);
      history = historyAfter(history, { words: [{ ...spoken('ja')[0], language }], challenger });
      return language;
    });
    expect(written).toEqual(expected);
  });
});

describe('a change inside a window', () => {
  const spans = (...edges) => edges.map(([start, end, pauseAfter]) => ({ start, end, pauseAfter }));
  const runIn = (all) => findForeignRun(all, 'es', (language) => changeCost(SPANISH, language));

  test('stretches cover the window, with or without pauses, and a short one has none', () => {
    for (const speech of [spans([0.2, 29]), spans([0, 1], [1.2, 9], [9.2, 10], [10.2, 29.6])]) {
      const all = stretchesOf({ start: 0, end: 30, speech });
      expect([0, ...all.map(({ end }) => end)]).toEqual([...all.map(({ start }) => start), 30]);
      expect(all.filter(({ start, end }) => end - start < 1.5 || end - start > 8)).toEqual([]);
    }
    expect(stretchesOf({ start: 0, end: 4, speech: spans([0, 4]) })).toEqual([]);
  });

  test('a clear run is found across a vague stretch, and vague stretches alone make none', () => {
    const vague = { tl: 0.4, haw: 0.2 };
    const all = stretches(sure('es'), sure('en'), vague, sure('en'), sure('es'));
    expect(runIn(all)).toMatchObject({ language: 'en', start: 4, end: 16 });
    expect(runIn(stretches(sure('es'), vague, vague, sure('es')))).toBeUndefined();
  });

  test('it is cut at the pause that parts the languages best, not at the nearest or the longest', async () => {
    const window = { start: 0, end: 20, speech: spans([0, 7.9, 0.3], [8.1, 9.9, 0.3], [10.1, 11.9, 0.6], [12.1, 20]) };
    const read = async (sides) =>
      sides.map(({ start, end }) => {
        const es = Math.max(0, Math.min(end, 10) - start) / (end - start);
        return { es, en: 1 - es };
      });
    expect(await placeChanges(window, { language: 'en', start: 8, end: 20 }, 'es', read)).toEqual([10]);
  });
});

test.each([
  ['all in another', sure('es'), 4, [], true],
  ['partly in another', sure('en'), 16, stretches(sure('en'), sure('en'), sure('es'), sure('es')), true],
  ['with one foreign word', sure('es'), 1, [], false],
  ['with a heavy accent', { zh: 0.86, en: 0.1 }, 30, stretches({ zh: 0.9, en: 0.05 }, { zh: 0.8 }, { zh: 0.8 }), false],
])('forced English on speech %s warns: %#', (_, probabilities, end, parts, warns) => {
  const [warning] = languageMismatch('en', { start: 0, end, probabilities }, parts);
  expect(warning?.message).toEqual(warns ? expect.stringMatching(/set to English.*like Spanish/) : undefined);
});
