import { expect, test } from 'vitest';
import { convertWords } from '../../src/languages/chinese/convert.ts';
import { inScript } from '../../src/languages/chinese/script.ts';
import { convert as toSimplified } from '../../src/languages/chinese/simplified.lazy.ts';
import { convert as toTraditional } from '../../src/languages/chinese/traditional.lazy.ts';
import { languageSettings } from '../../src/languages/settings.ts';

test.each([
  ['它是仅次于康卡斯特的美国第二大有线电视运营商。', '它是僅次於康卡斯特的美國第二大有線電視運營商。'],
  ['皇后的头发在后面，为什么？', '皇后的頭髮在後面，為什麼？'],
  ['他看着这本著名的书，效果显著。', '他看著這本著名的書，效果顯著。'],
  ['我们在 GPT-4 里用了 3 个词', '我們在 GPT-4 裡用了 3 個詞'],
])('%s converts both ways, and is left alone in its own script', (simplified, traditional) => {
  expect([toSimplified(traditional), toSimplified(simplified)]).toEqual([simplified, simplified]);
  expect([toTraditional(simplified), toTraditional(traditional)]).toEqual([traditional, traditional]);
});

test('text of both scripts loses only the characters of the other', () => {
  expect(toSimplified('這是什么電視')).toBe('这是什么电视');
  expect(toTraditional('瑪里對台灣的电視節目')).toBe('瑪里對台灣的電視節目');
});

test('words are converted in context, and keep their boundaries and times', () => {
  const words = ['𠮷', '头', '发', '很长。'].map((text, start) => ({ text, start }));
  expect(convertWords(words, toTraditional)).toEqual(
    ['𠮷', '頭', '髮', '很長。'].map((text, start) => ({ text, start })),
  );
});

test('every entry of the tables keeps its length, which convertWords depends on', async () => {
  const names = ['STCharacters', 'STPhrases', 'TSCharacters', 'TSPhrases', 'TWVariantsPhrases', 'TWVariantsRevPhrases'];
  const tables = await Promise.all(names.map(async (name) => (await import(`opencc-js/dict/${name}`)).default));
  const entries = tables.flatMap((table) => table.split('|').map((entry) => entry.split(' ')));
  expect(entries.length).toBeGreaterThan(50_000);
  expect(entries.filter(([from, to]) => [...from].length !== [...to].length)).toEqual([]);
});

test.each([
  ['zh-CN', '這是繁體。', 'zh-TW', '天气'],
  ['zh-Hant', '', 'zh-CN', '天氣'],
  ['yue', '', 'en', '天氣'],
  ['zh', '這是繁體。', 'zh-CN', '天氣'],
  ['zh', '这是简体。', 'zh-TW', '天气'],
  ['auto', '', 'zh-TW', '天氣'],
  ['auto', '', 'en', '天气'],
])(
  'with the language %s and the prompt "%s", in a browser set to %s, Chinese has %s',
  async (tag, prompt, browser, word) => {
    const table = (name) => new URL(`../../src/languages/chinese/${name}.lazy.ts`, import.meta.url).pathname;
    const settings = {
      ...languageSettings(tag, { name: 'base', languages: ['en', 'zh', 'ja'] }, [browser]),
      prompt,
      chineseTables: { Hans: table('simplified'), Hant: table('traditional') },
    };
    const words = [{ text: '天气' }, { text: '天氣' }, { text: '学習', language: 'ja' }];
    expect((await inScript(words, settings, 'zh')).map(({ text }) => text)).toEqual([word, word, '学習']);
  },
);
