import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { tidy } from '../../src/phrases/parse/entry.ts';
import { parsePhrases } from '../../src/phrases/parse/parse.ts';
import { workbookEntries } from '../../src/phrases/parse/workbook.ts';
import { phrasesToCsv } from '../../src/ui/components/phrases/export.ts';
import { workbook } from '../support/workbook.ts';

const plain = (...phrases) => phrases.map((phrase) => ({ phrase, boost: 1 }));
const BOOSTED = [
  { phrase: 'Zoë Müller', boost: 2.5 },
  { phrase: 'Kubernetes', boost: 1 },
];

describe('layouts', () => {
  test.each([
    ['lines', 'Zoë\r\n\r\n  New   York \rC++\n', plain('Zoë', 'New York', 'C++')],
    ['commas', 'Zoë, New York,"Smith, John" , 3M', plain('Zoë', 'New York', 'Smith, John', '3M')],
    ['a number with a comma', '10,000 Maniacs', plain('10,000 Maniacs')],
    [
      'numbers among commas',
      'Zoë,10,000 Maniacs, 2,4-D, $1,000,000',
      plain('Zoë', '10,000 Maniacs', '2,4-D', '$1,000,000'),
    ],
    ['numbers among lines', 'Zoë\n20,000 Leagues\n1,5 Liter', plain('Zoë', '20,000 Leagues', '1,5 Liter')],
    [
      'a boost after a number',
      'Apollo 11,2\n10,000 Maniacs,2',
      ['Apollo 11', '10,000 Maniacs'].map((phrase) => ({ phrase, boost: 2 })),
    ],
    ['a number in the column before', 'id,name\n1,100 Gecs', plain('100 Gecs')],
    ['two on a line', 'Zoë, name', plain('Zoë', 'name')],
    ['wrapped commas', 'a, b,\nc, d', plain('a', 'b', 'c', 'd')],
    ['rows of commas', 'a, b, c\nd, e', plain('a', 'b', 'c', 'd', 'e')],
    ['semicolons', 'Smith, John; Doe, Jane', plain('Smith, John', 'Doe, Jane')],
    ['a lone heading', 'Phrase\nSmith, John\n"Doe, Jane"', plain('Smith, John', 'Doe, Jane')],
    ['a heading word alone', 'name', plain('name')],
    ['quotes in a phrase', '"Weird Al" Yankovic\n12" single', plain('"Weird Al" Yankovic', '12" single')],
    ['brackets', '[Music]\n<|endoftext|>\n#tag\n# note', plain('[Music]', '<|endoftext|>', '#tag')],
    ['an address book', 'id,Full name,city\n1,Zoë,Oslo\n2,Ngozi,Lagos', plain('Zoë', 'Ngozi')],
    ['decomposed accents', 'Zoe\u0308\nZoë', plain('Zoë')],
    ['nothing', ' \n', []],
    ['no header', 'Zoë Müller,2.5\nKubernetes', BOOSTED],
    ['a header', 'phrase,boost\nZoë Müller,2.5\n,\nKubernetes,', BOOSTED],
    ['a title', 'Our terms, May\n\nWeight\tNotes\tTerm\n2.5\t"two\nlines"\tZoë Müller\n\t\tKubernetes', BOOSTED],
    ['a title that could be a heading', 'Glossary\nphrase,boost\nZoë Müller,2.5\nKubernetes,1', BOOSTED],
    ['a header of two rows', 'Details,Values\nphrase,boost\nZoë Müller,2.5\nKubernetes,1', BOOSTED],
    ['a Markdown fence', '```csv\nZoë Müller,2.5\nKubernetes,1\n```', BOOSTED],
    ['JSON after a comment', '// exported\n[["Zoë Müller",2.5],"Kubernetes"]', BOOSTED],
    ['decimal commas', 'Zoë Müller;2,5\nKubernetes;1', BOOSTED],
    ['a sep line', 'sep=;\nBegriff;Gewicht\nZoë Müller;2,5\nKubernetes;1', BOOSTED],
    ['duplicates', 'Zoë Müller,1\nKubernetes,1\nZoë Müller,2.5', BOOSTED],
    ['JSON', '[{"phrase":"Zoë Müller","boost":2.5},"Kubernetes",null]', BOOSTED],
    ['wrapped JSON', '{"version":1,"phrases":[["Zoë Müller",2.5],{"Text":"Kubernetes"}]}', BOOSTED],
    ['a JSON map', '{"Zoë Müller":2.5,"Kubernetes":1}', BOOSTED],
    ['JSON Lines', '{"phrase":"Zoë Müller","boost":"2,5"}\n{"phrase":"Kubernetes"}\n', BOOSTED],
    ['sounds', 'phrase,sounds like\nNguyen,win | nwen', [{ phrase: 'Nguyen', boost: 1, soundsLike: ['win', 'nwen'] }]],
  ])('%s', async (_, text, expected) => {
    expect(await parsePhrases(text)).toEqual(expected);
  });
});

describe('pasted lists', () => {
  const NAMES = plain('Bertie', 'Nelly', 'R2-D2');
  test.each([
    ['dashes', '- Bertie\n- Nelly\n- R2-D2', NAMES],
    ['nested bullets under titles', '## Cast\nPeople:\n* **Bertie**\n  + Nelly\n---\n•R2-D2\n-', NAMES],
    ["Word's bullets", '\uf0b7\tBertie\no\tNelly\n·\tR2-D2', NAMES],
    ['numbers', '1. Bertie\n2) Nelly\n(3) R2-D2', NAMES],
    ['numbers with no space', '9.Bertie\n10、Nelly\n11 - R2-D2', NAMES],
    ['one number throughout', '1. Bertie\n1. Nelly\n1. R2-D2', NAMES],
    ['letters', 'a) Bertie\nb) Nelly\nc. R2-D2', NAMES],
    ['check boxes', '- [ ] Bertie\n[x] Nelly\n☑ R2-D2', NAMES],
    ['a bulleted heading word', '- Product\n- Nelly', plain('Product', 'Nelly')],
    ['bullets with boosts', '- Zoë Müller, 2.5\n- Kubernetes', BOOSTED],
    ['colons', '1. Zoë Müller: 2.5\n2. Kubernetes:1', BOOSTED],
    ['colons on one line', 'Zoë Müller：2.5, Kubernetes', BOOSTED],
    ['colons under a heading', 'Phrases\nZoë Müller:2.5\nKubernetes', BOOSTED],
    ['a colon after a digit', 'R2-D2:2', [{ phrase: 'R2-D2', boost: 2 }]],
    ['Chinese commas', '北京，上海；深圳、广州,杭州\n南京', plain('北京', '上海', '深圳', '广州', '杭州', '南京')],
    ['Japanese commas', '東京、大阪、\n京都', plain('東京', '大阪', '京都')],
    ['a Chinese table', '词语，权重\nZoë Müller，2.5\nKubernetes，1', BOOSTED],
    [
      'a Markdown table',
      'Terms:\n\n| Weight | Term |\n|--:|:--|\n| 2.5 | **Zoë Müller** |\n| | `Kubernetes` |',
      BOOSTED,
    ],
    ['one with no outer bars', 'phrase | boost\n--- | ---\nZoë Müller | 2.5\nKubernetes | 1', BOOSTED],
    ['one with no header', '| Zoë Müller | 2.5 |\n| Kubernetes | 1 |', BOOSTED],
    [
      'one with other names',
      '| # | Who | Age |\n|-|-|-|\n| 1 | Smith, John | 7 |\n| 2 | a \\| b | 9 |',
      plain('Smith, John', 'a | b'),
    ],
  ])('%s', async (_, text, expected) => {
    expect(await parsePhrases(text)).toEqual(expected);
  });

  test('phrases that only look marked stay as they are', async () => {
    const phrases = [
      'R2-D2',
      '10:30',
      '16:9',
      '3M',
      '1. FC Köln',
      '3.5 Sonnet',
      'John 3:16',
      'node:18',
      '-ology',
      '*NSYNC',
    ];
    const more = ['J. Smith', 'K. Jones', '7-Eleven', '__init__', 'a|b', 'マリー・キュリー', '1:02:03'];
    expect(await parsePhrases([...phrases, ...more].join('\n'))).toEqual(plain(...phrases, ...more));
    expect(await parsePhrases('"Halo:3"\n"你好，世界"')).toEqual(plain('Halo:3', '你好，世界'));
  });

  test('a boost out of range is refused among others', async () => {
    await expect(parsePhrases('a:2\nb:20')).rejects.toThrow(/^Line 2: .*“20”/);
  });
});

describe('workbooks', () => {
  const read = (sheets) => parsePhrases(new Blob([workbook(sheets)]));

  test('a table may stand anywhere under a title, and every sheet is read', async () => {
    const terms = [[], ['', 'Our terms'], ['', 'Weight', 'Term'], ['', 2.5, 'Zoë Müller'], ['', '', 'Kubernetes']];
    const names = [['', 'Smith, John'], [], ['', 'R&D <b>'], ['', '12" single, live'], ['', 747]];
    expect(await read({ terms, empty: [], names })).toEqual([
      ...BOOSTED,
      ...plain('Smith, John', 'R&D <b>', '12" single, live', '747'),
    ]);
  });

  test('a fault is named by sheet and row', async () => {
    await expect(read({ Drugs: [[], ['phrase', 'boost'], ['a', 11]] })).rejects.toThrow(
      /^Sheet “Drugs”, row 3: .*“11”/,
    );
    await expect(read({ Staff: [['Ann'], ['Bob', 'nurse']] })).rejects.toThrow(/^Sheet “Staff”, row 2: /);
  });

  test('one that would unpack to too much is refused before it is unpacked', async () => {
    const bytes = workbook({ names: [['a'.repeat(2e6)]] });
    await expect(workbookEntries(bytes, 1)).rejects.toMatchObject({ code: 'phrases-too-many' });
  });
});

describe('legacy encodings', () => {
  const file = (hex) => new Blob(['phrase,boost\n', Buffer.from(hex, 'hex'), ',2\n']);
  test.each([
    ['GBK', 'b1b1bea9'], // 北京
    ['GBK', 'bcabbcc1b8bbc1cb'],
    ['GBK', '54d0f4'], // T恤
    ['Big5', 'a578a55f'], // 台北
    ['Shift JIS', '8e529363'], // 山田
    ['Shift JIS', '8341834b'], // アガ
    ['EUC-JP', 'a4b5a4afa4e9'], // さくら
    ['EUC-KR', 'bcadbfef'], // 서울
    ['ISO-2022-JP', '1b2442456c357e1b2842'], // 東京
  ])('%s is refused by name: %s', async (name, hex) => {
    await expect(parsePhrases(file(hex))).rejects.toMatchObject({
      code: 'phrases-invalid',
      message: expect.stringMatching(`${name}.*UTF-8`),
    });
  });

  test.each(['Ägypten', 'Ångström', 'AÇÃO', 'Größe', 'Núñez', 'Émile', 'Øre', 'Ærø', 'ÖBB', 'Müller'])(
    '%s in Windows-1252 is not taken for one',
    async (word) => expect(await parsePhrases(new Blob([Buffer.from(word, 'latin1')]))).toEqual(plain(word)),
  );
});

describe('encodings', () => {
  const text = 'Zoë\nO’Neil\n';
  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE with a mark', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE with a mark', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['UTF-16LE', Buffer.from(text, 'utf16le')],
    ['UTF-16BE', Buffer.from(text, 'utf16le').swap16()],
    ['Windows-1252', Buffer.from('Zo\xeb\nO\x92Neil\n', 'latin1')],
  ])('%s', async (_, bytes) => {
    expect(await parsePhrases(new Blob([bytes]))).toEqual(plain('Zoë', 'O’Neil'));
  });
});

describe('refusals', () => {
  test.each([
    ['phrase,boost\na,1\n\nb,11', /^Line 4: .*“11”.*0 to 10/],
    ['a,1\nb,high', /^Line 2: .*“high”/],
    [Array.from({ length: 17 }, (_, index) => `a,1,s${index}`).join('\n'), /^Line 17: .*16 pronunciations/],
    ['a,-1', /^Line 1: .*“-1”/],
    ['phrase,boost\n"a\nb",1\n,2', /^Line 4: the phrase is missing/],
    ['Acme\nSmith, John', /^Line 2: .*could be one phrase/],
    ['a,2\nb,1,5', /^Line 2: .*comma too many/],
    ['a\n"b\nc', /^Line 2: .*never closed/],
    [`a\n${'x'.repeat(201)}`, /^Line 2: .*200 characters/],
    ['[\n"a",\n{"phrase":"b","boost":true}\n]', /^Line 3 \(entry 2\)/],
    ['[\n"a"\n"b"\n]', /^Line 3: .*not valid JSON/],
    ['[{"label":"a"}]', /^Entry 1: this is not a phrase/],
    ['{"version":2,"phrases":["a"]}', /version 2/],
    [new Blob([Buffer.from('a\n\xcc\xee\xf1\xea\xe2\xe0', 'latin1')]), /^Line 2: .*UTF-8/],
    [new Blob([Buffer.from('a\n\x83A\x83G', 'latin1')]), /^Line 2: .*UTF-8/],
    [new Blob(['phrase\nabc\0\n']), /control characters/],
    [new Blob(['PK\x03\x04workbook']), /not an Excel workbook, or it is damaged/],
    [new Blob([Buffer.from('d0cf11e0a1b11ae1', 'hex')]), /older Office file/],
    [new Blob(['%PDF-1.7']), /not a text file/],
  ])('%j', async (source, message) => {
    await expect(parsePhrases(source)).rejects.toMatchObject({
      code: 'phrases-invalid',
      message: expect.stringMatching(message),
    });
  });

  test('the limit is a million phrases', async () => {
    const full = Array.from({ length: 1_000_000 }, (_, index) => `p${index}`).join('\n');
    await expect(parsePhrases(`${full}\nmore`)).rejects.toMatchObject({
      code: 'phrases-too-many',
      message: expect.stringContaining('1,000,000'),
    });
  });

  test('what is neither text nor a file', async () => {
    await expect(parsePhrases(['a'])).rejects.toMatchObject({ code: 'invalid-option' });
  });
});

test('an exported list imports unchanged and holds no formula', async () => {
  const unit = fc.constantFrom(...'=+-@\'",;|\\# a1é語[{•:.，、', 'phrase', 'boost', 'sep=');
  const text = fc.string({ unit, minLength: 1, maxLength: 6 }).map(tidy).filter(Boolean);
  const phrase = fc.record(
    {
      phrase: text,
      boost: fc.double({ min: 0, max: 10, noNaN: true }),
      soundsLike: fc.uniqueArray(text, { minLength: 1 }),
    },
    { requiredKeys: ['phrase', 'boost'] },
  );
  await fc.assert(
    fc.asyncProperty(fc.uniqueArray(phrase, { selector: (entry) => entry.phrase }), async (phrases) => {
      const csv = phrasesToCsv(phrases);
      expect(await parsePhrases(new Blob([csv]))).toEqual(phrases);
      expect(csv).not.toMatch(/^"?[=+\-@]|^"(?:[^"\n]|"")*",[^,"]*,"?[=+\-@]/m);
    }),
    { seed: 5, numRuns: 500 },
  );
});
