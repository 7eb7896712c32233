import { expect, test } from 'vitest';
import { checkedCommands } from '../../src/decoding/commands/check.ts';
import { CommandSet } from '../../src/decoding/commands/command-set.ts';
import { languagesWriting } from '../../src/languages/writing.ts';
import { fold } from '../../src/phrases/fold.ts';

const setOf = (...commands) => new CommandSet(checkedCommands(commands), fold);

test('a text spells a command in any case and punctuation, with numbers in digits or words', () => {
  const set = setOf('two', 'channel 21', 'Forty-five degrees', 'log in', 'speed 1.5', 'speed 15', 'zurück');
  const texts = [
    ' 2.',
    'Channel twenty-one!',
    '45 degrees',
    'LOGIN',
    'Speed 1.5.',
    'speed fifteen',
    'Zuruck',
    'two two',
    'log',
  ];
  const commands = ['two', 'channel 21', 'Forty-five degrees', 'log in', 'speed 1.5', 'speed 15', 'zurück'];
  expect(texts.map((text) => set.spelledBy(text))).toEqual([...commands, undefined, undefined]);
  expect([' Channel twen', ' Log', ' Logs'].map((text) => set.isBegunBy(text))).toEqual([true, true, false]);
  expect(set.nearest('look in')[0]).toBe('log in');
});

test('commands that differ only in an accent, or in how a number is written, are told apart', () => {
  const set = setOf('ba', 'bà', '2', 'two', 'ba');
  expect(['Ba.', 'Bà.', '2', 'Two'].map((text) => set.spelledBy(text))).toEqual(['ba', 'bà', '2', 'two']);
});

test('a script that is not Latin narrows the languages', () => {
  expect(languagesWriting('止まれ 次へ')).toEqual(['ja']);
  expect(languagesWriting('向上 向下')).toEqual(['zh', 'ja', 'yue']);
  expect(languagesWriting('यह हिंदी में लिखा गया है')).toEqual(['hi', 'mr', 'ne', 'sa']);
  expect(languagesWriting('вперёд назад стоп OK')).toContain('ru');
  expect(['go up', 'half the words: половина слов', '42', ''].map(languagesWriting)).toEqual(Array(4).fill(undefined));
});
