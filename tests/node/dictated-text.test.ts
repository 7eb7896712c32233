import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fitSpeech } from '../../src/ui/element/field/fit.ts';
import { withSpokenPunctuation } from '../../src/ui/element/field/spoken-punctuation.ts';
import { edited, withSpeakers } from '../../src/ui/element/text/lines.ts';

/** A field's text, with its caret as |, after some speech. */
function dictated(field, speech, kind = 'lines') {
  const [before, after] = field.split('|');
  const { text, erase } = fitSpeech(speech, { before, after, kind });
  return before.slice(0, before.length - erase) + text + after;
}

test.each([
  ['en', '|', 'hello there.', 'Hello there.'],
  ['en', 'One.|', 'two.', 'One. Two.'],
  ['en', 'One. |', 'Two.', 'One. Two.'],
  ['en', 'He said "Go."|', 'Then left.', 'He said "Go." Then left.'],
  ['en', 'Dear Anna,\n|', 'thanks.', 'Dear Anna,\nThanks.'],
  ['en', '1. |', 'the first', '1. The first'],
  ['en', 'I think|', 'The weather is nice.', 'I think the weather is nice.'],
  ['en', 'I spoke to|', 'Anna today.', 'I spoke to Anna today.'],
  ['en', 'Ask Dr.|', 'Smith.', 'Ask Dr. Smith.'],
  ['en', 'Well,|', "I'm here.", "Well, I'm here."],
  ['en', 'It is|', "NASA's.", "It is NASA's."],
  ['en', '|', 'iPhones sell.', 'iPhones sell.'],
  ['en', 'We sell apples. We buy|', 'Apples.', 'We sell apples. We buy apples.'],
  ['en', 'Ask Will, and tell|', 'Will too.', 'Ask Will, and tell Will too.'],
  ['en', 'It was| today.', 'Very nice.', 'It was very nice today.'],
  ['en', 'It was |today.', 'Very nice.', 'It was very nice today.'],
  ['en', 'It was|, yes.', 'Very nice.', 'It was very nice, yes.'],
  ['en', 'Come (|) soon.', 'With me.', 'Come (with me) soon.'],
  ['en', 'He wrote "|".', 'Yes.', 'He wrote "yes".'],
  ['en', '|Second.', 'First.', 'First. Second.'],
  ['en', 'At| sharp.', '5 p.m.', 'At 5 p.m. sharp.'],
  ['en', 'Wait|', '...and see.', 'Wait...and see.'],
  ['de', 'Ich glaube,|', 'Dass es geht.', 'Ich glaube, dass es geht.'],
  ['de', 'Wir kaufen|', 'Brot.', 'Wir kaufen Brot.'],
  ['de', 'Er rief „Halt!“|', 'dann ging er.', 'Er rief „Halt!“ Dann ging er.'],
  ['es', 'Hola.|', '¿qué tal?', 'Hola. ¿Qué tal?'],
  ['fr', 'Je pense que|', "C'est bien.", "Je pense que c'est bien."],
  ['tr', '|', 'iyi.', 'İyi.'],
  ['ru', 'Я думаю,|', 'Что да.', 'Я думаю, что да.'],
  ['ja', '今日は|です。', '晴れ', '今日は晴れです。'],
  ['zh', '你好。|', '再见。', '你好。再见。'],
  ['th', 'สวัสดี|', 'วันนี้', 'สวัสดี วันนี้'],
  ['ar', 'مرحبا|، شكرا', 'بكم.', 'مرحبا بكم، شكرا'],
])('%s: %j with %j', (language, field, text, expected) => {
  expect(dictated(field, { text, language })).toBe(expected);
});

test('a listed phrase keeps its spelling, and a field of one line gets what suits it', () => {
  expect(dictated('|', { text: 'npm is slow.', phrases: ['npm'] })).toBe('npm is slow.');
  expect(dictated('We read|', { text: 'The Times.', phrases: ['The Times'] })).toBe('We read The Times.');
  expect(dictated('|', { text: 'One.\n\nTwo.' }, 'line')).toBe('One. Two.');
  expect(dictated('|', { text: 'Red shoes.' }, 'query')).toBe('Red shoes');
  expect(dictated('+44|', { text: '20 7946.' }, 'code')).toBe('+44207946');
});

test.each([
  ['en', '|', 'Hello comma how are you question mark', 'Hello, how are you?'],
  ['en', '|', 'Hello, comma, how are you? Question mark.', 'Hello, how are you?'],
  ['en', '|', 'Yes. Comma. We can, full stop, thanks.', 'Yes, we can. Thanks.'],
  ['en', '|', 'Dear Anna, comma, new paragraph, thanks. New line. Jo.', 'Dear Anna,\n\nThanks.\nJo.'],
  ['en', 'Dear Anna.|', 'Comma.', 'Dear Anna,'],
  ['en', 'Really |', 'Exclamation point! So it is.', 'Really! So it is.'],
  ['en', 'One.|', 'New paragraph.', 'One.\n\n'],
  ['en', 'One| two', 'Period.', 'One. two'],
  ['en', '|', 'Pens, etc. at 5 p.m. comma or later', 'Pens, etc. at 5 p.m., or later'],
  ['en', '|', 'He said, open quote, yes, close quote.', 'He said, “yes”.'],
  ['en', '|', 'One semi-colon two open parenthesis three close parenthesis four', 'One; two (three) four'],
  [
    'en',
    '|',
    'The period of notice needs a comma. Commas, periodic colonies.',
    'The period of notice needs a comma. Commas, periodic colonies.',
  ],
  ['de', '|', 'Hallo Komma das ist der Punkt Punkt neuer Absatz danke', 'Hallo, das ist der Punkt.\n\nDanke'],
  ['de', '|', 'Er sagt Anführungszeichen auf ja Anführungszeichen zu und geht', 'Er sagt „ja“ und geht'],
  [
    'es',
    '|',
    'Hola coma abrir interrogación qué tal cerrar interrogación bien punto y coma sí punto y aparte adiós',
    'Hola, ¿qué tal? Bien; sí.\n\nAdiós',
  ],
  [
    'fr',
    '|',
    "Bonjour virgule ça va point d'interrogation oui point-virgule merci point à la ligne",
    'Bonjour, ça va\u00a0? Oui\u00a0; merci.\n',
  ],
  [
    'pt',
    '|',
    'Olá vírgula tudo bem ponto de interrogação sim ponto e vírgula claro ponto final',
    'Olá, tudo bem? Sim; claro.',
  ],
  ['ja', '|', 'こんにちは、てん、晴れですまる。改行。まるで夏の点数', 'こんにちは、晴れです。\nまるで夏の点数'],
  ['zh', '|', '你好逗号你好吗,問號。换行再见句号', '你好，你好吗？\n再见。'],
  ['it', '|', 'Ciao comma virgola.', 'Ciao comma virgola.'],
])('spoken punctuation in %s: %j with %j', (language, field, text, expected) => {
  expect(dictated(field, withSpokenPunctuation({ text, language }))).toBe(expected);
});

test('through any edits and a change of speakers, the lines hold exactly the field’s text', () => {
  const line = (text, start) => {
    const words = text
      .trim()
      .split(' ')
      .map((word, index) => ({ text: word, start: start + index, end: start + index + 1, confidence: 1 }));
    return { text, words, start, end: start + words.length, confidence: 1, source: {} };
  };
  const first = [line('a b a.', 0), line(' b b', 3), line(' a b.', 5)];
  const turns = [0, 2, 4, 6].map((start, index) => ({ start, end: start + 2, speaker: 1 + (index % 2) }));
  const edit = fc.tuple(fc.nat(20), fc.nat(6), fc.constantFrom('', 'a', ' b ', '\n\n'));
  const holdsText = fc.property(fc.array(edit), (edits) => {
    let [lines, value] = [first, 'a b a. b b a b.'];
    for (const [at, length, text] of edits) {
      value = value.slice(0, at) + text + value.slice(at + length);
      lines = edited(lines, value);
    }
    const labelled = withSpeakers(lines, new Set(first.map(({ source }) => source)), turns);
    for (const all of [lines, labelled]) expect(all.map(({ text }) => text).join('')).toBe(value);
  });
  fc.assert(holdsText, { seed: 35, numRuns: 500 });
});
