import { describe, expect, test } from 'vitest';
import { search } from '../../src/decoding/search/search.ts';
import { beamSearch, greedy } from '../../src/decoding/search/strategies.ts';
import { convert as simplify } from '../../src/languages/chinese/simplified.lazy.ts';
import { respell } from '../../src/phrases/boost/respell.ts';
import { startBias } from '../../src/phrases/boost/trie-bias.ts';
import { needsChineseTable, PhraseLists } from '../../src/phrases/lists.ts';
import { packPhrases } from '../../src/phrases/packed.ts';
import { groupWords, textOf } from '../../src/transcript/words.ts';
import { END, fakeTree, scripted } from '../support/fake-decoder.ts';
import { spoken } from '../support/words.ts';

const TEXTS = ['', '', ' Cooper', ' net', 'ties', ' Kub', 'ernetes', 'ernet', ' runs', '.', 'ish'];
const speller = { piece: (token) => ({ text: TEXTS[token], carry: [] }) };
const indexOf = async (phrases) => (await new PhraseLists().get(await packPhrases(phrases))).index;
const biasAfter = async (phrases, tokens) =>
  tokens.reduce(
    (bias, token) => bias.after(token),
    startBias({ index: await indexOf(phrases), crowding: 0 }, speller, END),
  );

async function decode(table, phrases, strategy = greedy) {
  const { tree } = fakeTree(scripted(table));
  const bias = startBias({ index: await indexOf(phrases), crowding: 0 }, speller, END);
  const { tokens } = await search(tree, tree.prefix([1]), { strategy, endOfText: END, bias });
  return tokens.map((token) => TEXTS[token]).join('');
}

describe('the boost trie', () => {
  const misheard = {
    '': { 2: 0.9, 5: 0.1 },
    2: { 3: 1 },
    '2 3': { 4: 1 },
    '2 3 4': { 8: 1 },
    5: { 6: 1 },
    '5 6': { 8: 1 },
  };

  test.each([greedy, beamSearch(3)])('lets a listed phrase beat a likelier mishearing', async (strategy) => {
    expect(await decode(misheard, ['kubernetes'], strategy)).toBe(' Kubernetes runs');
  });

  test('does nothing at boost 0, or for another phrase', async () => {
    expect(await decode(misheard, [{ phrase: 'kubernetes', boost: 0 }, 'Nguyen'])).toBe(' Cooper netties runs');
  });

  test('takes its bonus back from a phrase that is left unfinished', async () => {
    expect(await decode({ ...misheard, 5: { 7: 1 }, '5 7': { 8: 1 } }, ['kubernetes'])).toBe(' Cooper netties runs');
    expect((await biasAfter(['kubernetes'], [5])).pending).toBeGreaterThan(0);
    expect(await biasAfter(['kubernetes'], [5, 7, 8])).toMatchObject({ earned: 0, pending: 0, potential: 0 });
  });

  test('pays only at the edge of a word, and half for each repeat', async () => {
    const once = (await biasAfter(['kubernetes'], [5, 6, END])).earned;
    expect(once).toBeGreaterThan(1);
    expect((await biasAfter(['kubernetes'], [5, 6, 10, END])).earned).toBe(0);
    expect((await biasAfter(['ernetes'], [5, 6, END])).earned).toBe(0);
    expect((await biasAfter(['kubernetes'], [5, 6, 5, 6, 9])).earned).toBeCloseTo(1.5 * once);
    expect((await biasAfter(['kubernetes', 'kubernetes runs'], [5, 6, 8, END])).earned).toBeCloseTo(once);
  });
});

describe('in other languages', () => {
  const inLanguage = (text, language) =>
    groupWords([...text].map((own, start) => ({ text: own, start, end: start + 1, probability: 1 }))).map((word) => ({
      ...word,
      language,
    }));
  async function indexIn(language, phrases) {
    const packed = await packPhrases(phrases);
    return (await new PhraseLists().get(packed, needsChineseTable(packed, language) ? simplify : undefined)).index;
  }
  /** Where a text leaves the trie, with a token for each character. */
  async function biasOf(text, language, phrases) {
    const lists = { index: await indexIn(language, phrases), crowding: 0, language };
    const spell = { piece: (token) => ({ text: String.fromCodePoint(token), carry: [] }) };
    return [...text].reduce((bias, character) => bias.after(character.codePointAt(0)), startBias(lists, spell, END));
  }
  const earned = async (...given) => (await biasOf(...given)).after(END).earned;

  test.each([
    ['zh', '第二大有線電視運營商', '有线电视', '第二大有线电视運營商'],
    ['zh', '他看着电视', '看著電視', '他看著電視'],
    ['zh', '他是研究生命的', '生命', '他是研究生命的'],
    ['ja', '東京大学生です', '大学', '東京大学生です'],
    ['ja', 'さくらが来た', 'サクラ', 'サクラが来た'],
    ['ja', 'ヒナタさん', 'ひなた', 'ひなたさん'],
    ['ko', '하프타임이라는 말', '하프타임', '하프타임이라는 말'],
    ['ko', '반송이었습니다.', '반송', '반송이었습니다.'],
    ['ko', '서울에서 iphone을', 'iPhone', '서울에서 iPhone을'],
    ['ko', '서울에서', '서울', '서울에서'],
    ['tr', "ilk defa sırbistan'a not", 'Sırbistan', "ilk defa Sırbistan'a not"],
    ['tr', 'İhaleyi verme', 'ihaleyi', 'İhaleyi verme'],
    ['tr', 'İhalelerden biri', 'ihale', 'İhalelerden biri'],
    ['tr', 'Irmak ve su', 'ırmak', 'Irmak ve su'],
    ['tr', 'bu ısparta', 'Isparta', 'bu Isparta'],
    ['fi', 'töissä nokialla.', 'Nokia', 'töissä Nokialla.'],
    ['fi', 'se on eu:n asia', 'EU', 'se on EU:n asia'],
    ['hu', 'itt budapesten', 'Budapest', 'itt Budapesten'],
    ['he', 'גר בירושלים', 'ירושלים', 'גר בירושלים'],
    ['ar', 'ذهبت مع احمد ومحمد', 'مُحَمَّد', 'ذهبت مع احمد ومُحَمَّد'],
    ['ru', 'это петр', 'Пётр', 'это Пётр'],
  ])('%s: "%s" holds %s', async (language, heard, phrase, expected) => {
    const words = respell(inLanguage(heard, language), await indexIn(language, [phrase]));
    expect([textOf(words), words.some((word) => word.phrase === phrase)]).toEqual([expected, true]);
    expect(await earned(heard, language, [phrase])).toBe(await earned(phrase, language, [phrase]));
    expect(await earned(heard, language, [phrase])).toBeGreaterThan(0);
  });

  test.each([
    ['ru', 'это мои', 'Мой', true],
    ['uk', 'це киів', 'Київ', true],
    ['en', 'the nokias', 'Nokia', true],
    ['fi', 'se karikatyyri', 'Kari', true],
    ['tr', 'bir canavar', 'Can', true],
    ['ko', '서울에서', '서우', true],
    ['ja', 'さが', 'さか', true],
    ['ja', '飛行機', '飛行机', true],
    ['th', 'ไม่', 'ไม', true],
    ['tr', 'ilik su', 'ılık', true],
    ['ja', '東京から来た', 'カラ', true],
    ['ja', 'あいさつ', 'アイ', false],
  ])('%s: "%s" does not hold %s', async (language, heard, phrase, earnsNothing) => {
    const words = inLanguage(heard, language);
    expect(respell(words, await indexIn(language, [phrase]))).toEqual(words);
    if (earnsNothing) expect(await earned(heard, language, [phrase])).toBe(0);
  });

  test('a Turkish name earns its bonus with an apostrophe before its case ending, and not without', async () => {
    const earnings = await Promise.all(
      ["ankara'ya", 'ankaraya', 'ankaralı'].map((text) => earned(text, 'tr', ['Ankara'])),
    );
    expect(earnings).toEqual([6, 0, 6]);
  });

  test('a Turkish word with the other i is given up at once', async () => {
    const biases = await Promise.all(['sır', 'SIR', 'sir'].map((text) => biasOf(text, 'tr', ['Sırbistan'])));
    expect(biases.map(({ potential }) => potential)).toEqual([6, 6, 0]);
  });

  test('Japanese keeps its kanji apart, even where the Chinese table is in use', async () => {
    const words = inLanguage('この機です', 'ja');
    expect(respell(words, await indexIn(undefined, ['机']))).toEqual(words);
  });
});

describe('a phrase of rare characters', () => {
  // The two tokens of 榊 each hold a part of it. The decoder ranks only its six best tokens.
  const texts = ['', '', 'さ', 'か', 'き', 'し', 'す', 'せ', '弟', '子', '', '榊'];
  const spell = { piece: (token) => ({ text: texts[token], carry: token === 10 ? [0xe6] : [] }) };
  const tokensOf = (text) => ({ 弟子: [8, 9], 榊子: [10, 11, 9] })[text];
  const doubtful = { 2: 0.3, 3: 0.2, 4: 0.15, 5: 0.1, 6: 0.1, 7: 0.1, 8: 0.025, 10: 0.025 };
  async function decodeWith(phrase, first) {
    const list = await new PhraseLists().get(await packPhrases([phrase]));
    const rare = list.rarePaths(tokensOf);
    const bias = startBias({ index: list.index, crowding: 0, rare }, spell, END);
    const { tree, counts } = fakeTree(scripted({ '': first, 8: { 9: 1 }, 10: { 11: 1 }, '10 11': { 9: 1 } }));
    const { tokens } = await search(tree, tree.prefix([1]), { strategy: greedy, endOfText: END, bias });
    return [tokens.map((token) => texts[token]).join(''), counts.passes];
  }

  test.each(['弟子', '榊子'])('%s is reached though its first token was not ranked', async (phrase) => {
    expect((await decodeWith(phrase, doubtful))[0]).toBe(phrase);
  });

  test('is not written where its token is too unlikely, and costs no pass where the decoder is sure', async () => {
    expect(await decodeWith('弟子', { ...doubtful, 8: 1e-4 })).toEqual(['さ', 3]);
    expect(await decodeWith('弟子', { 2: 1 })).toEqual(['さ', 2]);
  });
});

describe("the user's spelling", () => {
  test.each([
    ['My Iphone, again.', ['iPhone'], 'My iPhone, again.'],
    ['Use postgre SQL.', ['PostgreSQL'], 'Use PostgreSQL.'],
    ['Ask "Nguyen\'s" team', ['Nguyễn'], 'Ask "Nguyễn\'s" team'],
    ['Ask win now', [{ phrase: 'Nguyễn', soundsLike: ['win'] }], 'Ask Nguyễn now'],
    ['Kubectl runs. Try Kubectl', ['kubectl'], 'Kubectl runs. Try kubectl'],
    ['the new york times said', ['New York', 'New York Times'], 'the New York Times said'],
    ['new. York', ['New York'], 'new. York'],
    ['I like c++, and c.', ['C++'], 'I like C++, and c.'],
    ['Jean Luc and gpt 4', ['Jean-Luc', 'GPT-4'], 'Jean-Luc and GPT-4'],
    ['phones', ['Phone'], 'phones'],
    ['в москве', ['Москве'], 'в Москве'],
  ])('%s', async (heard, phrases, expected) => {
    expect(textOf(respell(spoken(heard), await indexOf(phrases)))).toBe(expected);
  });

  test('words that become one keep their language, and so their sentence', async () => {
    const words = spoken('use Post Gres now').map((word) => ({ ...word, language: 'en' }));
    const respelled = respell(words, await indexOf([{ phrase: 'Postgres', soundsLike: ['post gres'] }]));
    expect(respelled.map(({ text, language }) => `${text} ${language}`)).toEqual(['use en', 'Postgres en', 'now en']);
  });

  test('marks the words of a phrase, in a script without spaces too', async () => {
    const words = groupWords(
      [...'我去东京大学。'].map((text, start) => ({ text, start, end: start + 1, probability: 1 })),
    );
    const marked = respell(words, await indexOf(['东京大学'])).filter(({ phrase }) => phrase);
    expect(marked).toMatchObject([{ text: '东京大学。', phrase: '东京大学', start: 2, end: 6 }]);
  });
});

test.each(
  [
    [[{ phrase: 'a', boost: 11 }], 'phrases-invalid', /phrases\[0\]\.boost must be a number from 0 to 10, not 11/],
    [['a', { phrase: 'a', boost: Number.NaN }], 'phrases-invalid', /phrases\[1\]\.boost/],
    [[7], 'phrases-invalid', /must be a string or/],
    [[{ text: 'a' }], 'phrases-invalid', /unknown field "text"/],
    [['x'.repeat(201)], 'phrases-invalid', /limit of 200 characters/],
    [Array(1_000_001).fill('a'), 'phrases-too-many', /limit is 1000000/],
  ].map(([phrases, code, message]) => ({ phrases, code, message })),
)('a bad list is refused: $message', async ({ phrases, code, message }) => {
  await expect(packPhrases(phrases)).rejects.toThrow(
    expect.objectContaining({ code, message: expect.stringMatching(message) }),
  );
});

test('the limit on a phrase counts characters, and not UTF-16 units', async () => {
  expect(await packPhrases(['𠮷'.repeat(200)])).toBe(`1\t${'𠮷'.repeat(200)}`);
});

test('an array that has changed since it was last packed is packed anew', async () => {
  const [names, objects] = [['Ann', 'Bob'], [{ phrase: 'Ann' }]];
  await Promise.all([names, objects].map(packPhrases));
  [names[1], objects[0].phrase] = ['Cy', 'Di'];
  expect(await Promise.all([names, objects].map(packPhrases))).toEqual(['1\tAnn\n1\tCy', '1\tDi']);
});

test.each([' a b', 'a b ', 'a  b', 'a\tb', 'a\nb', 'a\u00a0b'])('the spaces of %j are tidied', async (phrase) => {
  expect([await packPhrases([phrase]), await packPhrases(['c', phrase, 'd'])]).toEqual([
    '1\ta b',
    '1\tc\n1\ta b\n1\td',
  ]);
});
