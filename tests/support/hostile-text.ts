/** Lines that a subtitle player or a spreadsheet might act on. Each fits one subtitle line. */
export const HOSTILE_LINES = [
  'a --> b',
  '00:00:01,000 --> 00:00:02,000',
  '<b>bold</b> and < i >slanted< /i >',
  '<font color="red">x</font> <3 >',
  'R&D &amp; &lt;',
  '{\\an8}top {y:i}x',
  'C:\\New\\home',
  '=1+1',
  '42',
  'NOTE this',
  'WEBVTT',
  '<00:00:01.000> <v Ann>',
];

export const transcriptOf = (texts) => ({
  text: texts.join(' '),
  segments: texts.map((text, i) => ({ start: i, end: i + 0.5, text, confidence: 1 })),
});
