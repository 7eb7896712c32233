import fc from 'fast-check';
import { expect, test } from 'vitest';
import { vocabularyOf } from '../support/vocabulary.ts';

const END_OF_TEXT = 50257;
const vocabulary = vocabularyOf('base', END_OF_TEXT);
const encode = await vocabulary.encoder();

// From the Rust `tokenizers` library, on the checkpoint's own tokenizer.json.
test.each([
  [" Hello, it's 2,026 o'clock!", [2425, 11, 309, 311, 568, 11, 15, 10880, 277, 6, 9023, 0]],
  [' Nguyễn läuft über São Paulo', [426, 39344, 36664, 77, 31807, 4502, 22401, 21801]],
  [' 今天天气很好。', [220, 12074, 6135, 42204, 23801, 1543]],
  [' Привет  мир\n\t🙂', [38932, 220, 20536, 198, 197, 4222, 247, 224]],
])('tokenizes %j exactly as an independent implementation does', (text, tokens) => {
  expect(encode(text)).toEqual(tokens);
});

test('a word that starts with t is the token that Whisper itself decodes', () => {
  expect(encode(' the thing to')).toEqual([264, 551, 281]);
});

test('the name of a control token stays text', () => {
  const text = ' <|endoftext|><|de|> <|0.00|>';
  expect(Math.max(...encode(text))).toBeLessThan(END_OF_TEXT);
  expect(vocabulary.text(encode(text))).toBe(text);
});

test('a character split across tokens comes out whole or not at all', () => {
  expect(vocabulary.pieces(encode('𠮷')).at(-1)).toBe('𠮷');
  expect(encode('𠮷').length).toBeGreaterThan(1);
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme' }), fc.nat(), (random, cut) => {
      const text = random.replace(/[\ufffd\ufeff]/g, '');
      const tokens = encode(text);
      expect(vocabulary.text(tokens)).toBe(text);
      const start = vocabulary.text(tokens.slice(0, cut % (tokens.length + 1)));
      expect(text.startsWith(start) && start.isWellFormed()).toBe(true);
    }),
    { seed: 3 },
  );
});
