import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { search } from '../../src/decoding/search/search.ts';
import { greedy } from '../../src/decoding/search/strategies.ts';
import { withPhrases } from '../../src/decoding/window/rescoring.ts';
import { byKey, PhraseIndex } from '../../src/phrases/boost/phrase-index.ts';
import { respell } from '../../src/phrases/boost/respell.ts';
import { entriesOf } from '../../src/phrases/entries.ts';
import { fold } from '../../src/phrases/fold.ts';
import { PhraseLists } from '../../src/phrases/lists.ts';
import { blockTexts } from '../../src/phrases/lookup/block.ts';
import { packPhrases } from '../../src/phrases/packed.ts';
import { DecodedTokens } from '../../src/phrases/rescoring/decoded.ts';
import { evidenceFor, scoredEvidence } from '../../src/phrases/rescoring/evidence.ts';
import JUDGES from '../../src/phrases/rescoring/judge.json' with { type: 'json' };
import { finalOdds, priorOdds } from '../../src/phrases/rescoring/judge.ts';
import { proposalsFor } from '../../src/phrases/rescoring/proposals.ts';
import { Pronouncer } from '../../src/phrases/sounds/pronouncer.ts';
import { fakeTree } from '../support/fake-decoder.ts';
import { vocabularyOf } from '../support/vocabulary.ts';
import { spoken, strangers } from '../support/words.ts';

vi.mock('../../src/phrases/rescoring/judge.ts', { spy: true });

const END_OF_TEXT = 50257;
const vocabulary = vocabularyOf('tiny', END_OF_TEXT);
const encode = await vocabulary.encoder();
const OTHERS = strangers(40_000);
const lists = new PhraseLists();
/** Only its last block differs from that of the list before. */
const longList = async (...phrases) => lists.get(await packPhrases([...OTHERS, ...phrases]));

test.each([
  ['Schmitt', 'Шмит'],
  ['Philippa', 'Filipa'],
  ['Céline', 'Selyne'],
  ['Ξανθή', 'Ksanti'],
  ['Wright', 'Writ'],
  ['张伟', '章偉'],
  ['й', 'и\u0306'],
])('%s sounds like %s', (...texts) => {
  const [own, other] = texts.map((text) => String.fromCharCode(...new Pronouncer(fold).read(text).sounds.copy()));
  expect([own, own.length > 0]).toEqual([other, true]);
});

/** A text that the decoder was unsure of. `runnersUp` maps some of its tokens' texts to a second choice. */
function decodedAs(text, language, runnersUp = {}) {
  const tokens = [...encode(text), END_OF_TEXT];
  const choices = tokens.map((token) => {
    const [second] = encode(runnersUp[vocabulary.piece(token).text] ?? '');
    const ranked = [{ token, logProbability: -0.7 }, ...(second ? [{ token: second, logProbability: -1 }] : [])];
    return [...ranked, { token: 0, logProbability: -9 }];
  });
  return new DecodedTokens({ tokens, choices, logProbabilities: tokens.map(() => -0.7), language }, vocabulary);
}

/** The texts that the proposals for a phrase would give, by their tokens. */
async function proposed(decoded, phrase) {
  const { proposals } = proposalsFor(decoded, await longList(phrase), encode);
  return proposals
    .filter(({ match }) => match.spelling.phrase === (phrase.phrase ?? phrase))
    .map(({ first, end, tokens }) => vocabulary.text(decoded.decoding.tokens.toSpliced(first, end - first, ...tokens)));
}

describe('among 40,000 others', () => {
  test.each([
    ['en', ' We run Cooper Netties here.', 'Kubernetes', ' We run Kubernetes here.'],
    ['en', " It is Mr. Kulder's hat.", 'Mister Quilter', " It is Mr. Quilter's hat."],
    ['en', ' A boing 747 landed.', 'Boeing 747', ' A Boeing 747 landed.'],
    ['en', ' Read catch twenty two now.', 'Catch-22', ' Read catch 22 now.'],
    ['en', ' She drives in formula 1.', 'Formula One', ' She drives in formula One.'],
    ['en', ' Then ask new yen, please.', { phrase: 'Nguyễn', soundsLike: ['noo yen'] }, ' Then ask noo yen, please.'],
    ['de', ' Wir fahren nach Wind Hug.', 'Windhoek', ' Wir fahren nach Windhoek.'],
    ['ru', ' Это был Дастаевски сам.', 'Достоевский', ' Это был Достоевский сам.'],
    ['ru', ' Он живёт в Виндхук.', 'Windhoek', ' Он живёт в Windhoek.'],
    ['zh', '我们去了朱哥亮的家。', '诸葛亮', '我们去了诸葛亮的家。'],
    ['fi', ' Asun Rovaniämellä nyt.', 'Rovanieme', ' Asun Rovaniemellä nyt.'],
  ])('%s: "%s" may hold %j', async (language, heard, phrase, expected) => {
    expect(await proposed(decodedAs(heard, language), phrase)).toContain(expected);
  });

  test('a runner-up finds a phrase that the text itself is too far from', async () => {
    expect(await proposed(decodedAs(' Das ist Studio vier.', 'de'), 'Studio 54')).not.toContain(' Das ist Studio 54.');
    const decoded = decodedAs(' Das ist Studio vier.', 'de', { ' vier': ' 54' });
    expect(await proposed(decoded, 'Studio 54')).toContain(' Das ist Studio 54.');
  });

  test('a phrase that is there already, or has no boost, is not proposed', async () => {
    expect(await proposed(decodedAs(' We run KUBERNETES.', 'en'), 'Kubernetes')).toEqual([]);
    expect(await proposed(decodedAs(' We run Cooper Netties.', 'en'), { phrase: 'Kubernetes', boost: 0 })).toEqual([]);
  });

  test("any text and phrases give proposals that spell their changes, with all of the judge's evidence", async () => {
    const piece = fc.constantFrom(
      ..." anna| hannah|ana| 7| Mr.|,|'s| 朱|诸葛|𠮷| ไม่|\u0301| 서울|™| |-|ъ| c++|ﷺ".split('|'),
    );
    const text = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(''));
    let count = 0;
    const language = fc.constantFrom('en', 'ko');
    const property = fc.asyncProperty(
      text,
      fc.array(text, { minLength: 4 }),
      language,
      async (heard, phrases, code) => {
        const [decoded, list] = [decodedAs(heard, code), await new PhraseLists().get(await packPhrases(phrases))];
        const found = proposalsFor(decoded, list, encode);
        for (const proposal of found.proposals) {
          const { first, end, tokens, change } = proposal;
          const written = vocabulary.text(decoded.decoding.tokens.toSpliced(first, end - first, ...tokens));
          expect(fold(written)).toBe(fold(heard.slice(0, change.from) + change.text + heard.slice(change.to)));
          const scored = scoredEvidence(proposal, [...tokens, 0].fill(-1), decoded);
          const evidence = { ...evidenceFor(proposal, found, decoded, list), ...scored };
          expect(Object.keys(evidence).filter((name) => Number.isFinite(evidence[name]))).toEqual(
            Object.keys(JUDGES.final.weights),
          );
          count++;
        }
      },
    );
    await fc.assert(property, { seed: 3, numRuns: 300 });
    expect(count).toBeGreaterThan(100);
  });

  test('a text is respelled as a trie of the whole list would have it', async () => {
    const phrases = [
      'PostgreSQL',
      'C++',
      'Nguyễn',
      'Jean-Luc Picard',
      'И\u0306орк',
      { phrase: 'SQL', soundsLike: ['sequel'] },
    ];
    const [list, text] = [
      await longList(...phrases),
      `jean luc picard's postgre SQL, c++ nguyen йорк sequel ${OTHERS[9]}`,
    ];
    const whole = new PhraseIndex(
      list.packed
        .split('\n')
        .flatMap((line) => entriesOf(line))
        .sort(byKey),
      () => 0,
    );
    const words = respell(spoken(text), list.indexFor(text));
    expect([words, new Set(words.map(({ phrase }) => phrase)).size]).toEqual([respell(spoken(text), whole), 7]);
  });

  test('only boosted phrases steer the search', async () => {
    const { index, size, steering } = await longList(
      'plain',
      { phrase: 'boosted', boost: 2 },
      { phrase: 'off', boost: 0 },
      '',
    );
    expect([size, steering, index.entriesFor('boosted').length]).toEqual([40_002, 1, 1]);
  });
});

describe('the blocks of a list', () => {
  test('are kept through an edit at its start, but for the first', async () => {
    const before = await longList();
    const after = await lists.get(await packPhrases(['first', ...OTHERS]));
    const kept = after.blocks.map(({ index }) => before.blocks.some((block) => block.index === index));
    expect([kept.length > 2, kept.indexOf(true), kept.lastIndexOf(false)]).toEqual([true, 1, 0]);
  });

  test('hold every line, and no more spellings than 16 bits can number, even if all lines are the same', async () => {
    const packed = await packPhrases(Array(9000).fill({ phrase: 'a', soundsLike: Array(16).fill('b') }));
    const texts = blockTexts(packed);
    expect([texts.join('\n') === packed, texts.every((text) => text.split('\t').length <= 2 ** 16)]).toEqual([
      true,
      true,
    ]);
  });
});

describe('rescoring', () => {
  /** Decodes with a model that knows only some texts, each with its log-probability. */
  async function decode(texts, phrase, limits) {
    const paths = Object.entries(texts).map(([text, score]) => ({ tokens: [...encode(text), END_OF_TEXT], score }));
    const { tree, counts } = fakeTree(
      (seen, { probe }) => {
        const logits = { [END_OF_TEXT]: -40, [probe]: -40, 1: -5, 2: -5 };
        for (const { tokens, score } of paths) {
          if (!seen.slice(1).every((token, at) => token === tokens[at])) continue;
          const isAlone = paths.every(
            (own) => own.tokens === tokens || !seen.slice(1).every((token, at) => token === own.tokens[at]),
          );
          logits[tokens[seen.length - 1]] = Math.max(isAlone ? 0 : score, logits[tokens[seen.length - 1]] ?? -40);
        }
        return logits;
      },
      { topK: 2, ...limits },
    );
    const first = await search(tree, tree.prefix([1]), { strategy: greedy, endOfText: END_OF_TEXT });
    const [model, before] = [{ vocabulary, tokens: { endOfText: END_OF_TEXT } }, counts.passes];
    const list = await longList(phrase);
    const { tokens, prefix, logProbabilities } = await withPhrases(
      first,
      { tree, model, language: 'en' },
      { list, tokenizer: { encode } },
    );
    expect(
      prefix
        .path()
        .slice(1)
        .map(({ token, slot }) => slot !== undefined && token),
    ).toEqual(tokens);
    expect([logProbabilities.length, counts.passes - before <= 1]).toEqual([tokens.length + 1, true]);
    return vocabulary.text(tokens);
  }
  const [HEARD, MEANT] = [' We met Agnieszka Kovalchik there.', ' We met Agnieszka Kowalczyk there.'];

  test('writes a phrase that the decoder did not rank, if it finds it plausible there', async () => {
    expect(await decode({ [HEARD]: 0, [MEANT]: -10 }, 'Agnieszka Kowalczyk')).toBe(MEANT);
    expect(await decode({ [HEARD]: 0 }, 'Agnieszka Kowalczyk')).toBe(HEARD);
  });

  test.each([
    ['a number', ' We flew a Dreamliner 787 there.', ' We flew a Dreamliner 797 there.', -1, -4],
    ['a common word', ' Switch on the bright chandelier.', ' Switch on the white chandelier.', -4, -8],
  ])(
    'changes %s only if the decoder was in doubt of it, whatever the judge says',
    async (_, heard, listed, near, far) => {
      for (const odds of [priorOdds, finalOdds]) {
        vi.mocked(odds).mockReturnValue(20);
        onTestFinished(() => vi.mocked(odds).mockRestore());
      }
      expect(await decode({ [heard]: 0, [listed]: near }, listed.slice(0, -1))).toBe(listed);
      expect(await decode({ [heard]: 0, [listed]: far }, listed.slice(0, -1))).toBe(heard);
    },
  );

  test('asks for no more slots than the decoder has', async () => {
    const slots = encode(HEARD).length + 2;
    expect(await decode({ [HEARD]: 0, [MEANT]: -10 }, 'Agnieszka Kowalczyk', { slots })).toBe(HEARD);
  });
});

test('20,000 single words steer the search, and as many names do not', async () => {
  const words = Array.from({ length: 20_000 }, (_, at) => `q${at.toString(26).replace(/\d/g, (d) => 'qrstuvwxyz'[d])}`);
  const steeringOf = async (phrases) => (await lists.get(await packPhrases(phrases))).steering;
  expect([await steeringOf(words), await steeringOf(words.map((word) => `${word} road`))]).toEqual([20_000, 0]);
});
