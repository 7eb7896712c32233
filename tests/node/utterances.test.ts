import { expect, test } from 'vitest';
import { utterancesOf } from '../../src/client/utterances.ts';
import { alternativesOf } from '../../src/decoding/window/alternatives.ts';
import { textOf } from '../../src/transcript/words.ts';

const span = (start, end) => ({ start, end });
const [first, second] = [span(0, 1), span(2, 3)].map((times) => ({ ...times, text: 'Next.', confidence: 1 }));
const alternatives = [{ text: 'Other.', confidence: 0.5 }];

test('a backlog is parted at its pauses, and loses the alternatives that were for all of it', () => {
  expect(utterancesOf([first, second], [span(0, 1.1), span(1.9, 3)], alternatives)).toEqual([
    { segments: [first], alternatives: [] },
    { segments: [second], alternatives: [] },
  ]);
});

test('a hesitation between words ends no utterance', () => {
  expect(utterancesOf([first, second], [span(0, 1.1), span(1.4, 3)], alternatives)).toEqual([
    { segments: [first, second], alternatives },
  ]);
});

test('a sound with no words is an utterance too', () => {
  expect(utterancesOf([], [span(0, 1)], [])).toEqual([{ segments: [], alternatives: [] }]);
});

test('alternatives are the runners-up that ended, are probable, and resemble the best text', () => {
  const hypothesis = (text, total, ending = 'end') => ({ tokens: [text], logProbabilities: [total], total, ending });
  const runnersUp = [
    hypothesis(' The whether is very nice today.', -2),
    hypothesis(' Thank you.', -2),
    hypothesis(' Thank you for watching.', -2),
    hypothesis(' ...', -2),
    hypothesis(' The weather is very very', -2, 'loop'),
    hypothesis(' The feather is very nice today.', -6),
  ];
  const best = { ...hypothesis(' The weather is very nice today.', -1), runnersUp };
  expect(alternativesOf(best, { vocabulary: { pieces: (texts) => texts } }).map(textOf)).toEqual([
    'The whether is very nice today.',
  ]);
});
