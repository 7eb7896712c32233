import { describe, expect, test } from 'vitest';
import { hasRepeats, isLooping, withoutLoops } from '../../src/decoding/repetition.ts';
import { countProbabilities, recountDigits } from '../../src/decoding/window/digits.ts';
import { textOf } from '../../src/transcript/words.ts';
import { createRandom, range } from '../support/random-weights.ts';
import { spoken } from '../support/words.ts';

describe('loops', () => {
  test('one that varies as it repeats is found, and prose and spoken digits are not', () => {
    const random = createRandom(3);
    const varying = range(14).flatMap((at) => (at % 3 === 1 || at === 6 ? [9, 3, 4, 5] : [1, 2, 3, 4, 5]));
    expect([isLooping(varying), hasRepeats(varying.map((id) => ({ text: String(id) })))]).toEqual([true, true]);
    expect(isLooping(range(200).map(() => random.below(300)))).toBe(false);
    expect(isLooping(range(30).flatMap(() => [random.below(10), 11]))).toBe(false);
  });

  test.each([
    ['वह धीरे धीरे चल रहा था।', false],
    ['It is very very nice.', false],
    ["So it's, it's, like that.", false],
    ['वह धीरे चल रहा था। वह धीरे चल रहा था।', true],
    ['It is 1111111111111111.', true],
  ])('repeats are counted in words, however many tokens those have: %s', (text, repeats) => {
    expect(hasRepeats(spoken(text))).toBe(repeats);
  });

  const LOOP =
    "de l'Université de l'Université d'Université de l'Université de la l'Université de l'Université d'Université de l'Université";
  function guarded(secondsAWord) {
    const loop = spoken(LOOP).map((word, at) => ({
      ...word,
      start: 2 + at * secondsAWord,
      end: 2 + (at + 1) * secondsAWord,
    }));
    const warnings = [];
    const { words } = withoutLoops(
      { words: [...spoken('Il est venu'), ...loop, ...spoken('hier soir.', 20)] },
      warnings,
    );
    return [textOf(words), warnings.map(({ code }) => code)];
  }

  test('repeats with no time to be said in are removed, with a warning', () => {
    expect(guarded(0.04)).toEqual(["Il est venu de l'Université hier soir.", ['repetition-removed']]);
  });

  test('repeats that took their time stay', () => {
    expect(guarded(0.5)).toEqual([`Il est venu ${LOOP} hier soir.`, []]);
  });
});

describe('runs of one digit', () => {
  /** A sketch with a spike for each digit, from 1 s on. */
  function sketchOf(digits, { spacing = 15, probability = 0.99 } = {}) {
    const spike = (digit, frame) => (digits[(frame - 50) / spacing] === digit ? probability : 0);
    return { timeOf: (frame) => frame / 50, probabilitiesOf: (digit) => range(400).map((at) => spike(digit, at)) };
  }

  test('counts follow the rule of CTC', () => {
    expect(countProbabilities([1, 1, 0, 0.5, 0]).slice(0, 4)).toEqual([0, 0.5, 0.5, 0]);
  });

  test.each([
    ['It is 30000007.', '3000007', 'It is 3000007.'],
    ['It is 30007.', '3000007', 'It is 3000007.'],
    ['It is 555-0000-00.', '55550000', 'It is 5555-0000.'],
    ['Card for 1111 1111, 1111.', '4111111', 'Card for 1111 11.'],
    ['It is 3000007.', '3000007', 'It is 3000007.'],
  ])('%s with %s spoken is %s', (written, digits, expected) => {
    expect(textOf(recountDigits(spoken(written), sketchOf(digits), 0))).toBe(expected);
  });

  test.each([
    ['It is for 1111.', '41111', 'It is 4 1111.'],
    ['It is for 1111.', '1111', 'It is for 1111.'],
    ['It is for 1111.', '21111', 'It is for 1111.'],
    ['It is to 2222.', '2222', 'It is to 2222.'],
    ['It is to 2222.', '22222', 'It is 2 2222.'],
  ])('a doubtful word is a digit only if one is heard: %s with %s spoken is %s', (written, digits, expected) => {
    const words = spoken(written).map((word) => ({ ...word, confidence: 0.5 }));
    expect(textOf(recountDigits(words, sketchOf(digits), 0))).toBe(expected);
  });

  test.each([
    ['that the sketch is unsure of', 'It is 30000007.', sketchOf('3000007', { probability: 0.6 })],
    ['that was not said digit by digit', 'It is 3000000.', sketchOf('300000', { spacing: 4 })],
    ['in an amount', 'It is 3,000,000.', sketchOf('300000')],
    ['among digits that the sketch hears otherwise', 'It is 30000007.', sketchOf('3000009')],
  ])('a run %s stays', (_, written, sketch) => {
    expect(textOf(recountDigits(spoken(written), sketch, 0))).toBe(written);
  });
});
