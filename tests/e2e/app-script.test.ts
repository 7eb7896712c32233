import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { readCues } from '../../src/ui/app/transfer/subtitle-file.ts';
import { exported, lines, openFiles, test, titles } from '../support/app.ts';
import { button, eventually } from '../support/ui.ts';

const fileOf = (name, content) => ({ name, mimeType: 'application/octet-stream', buffer: Buffer.from(content) });
const sound = (name) => fileOf(name, readFileSync(`tests/fixtures/audio/${name}`));

const SUBTITLES = `\ufeff1
00:01:00,000 --> 00:01:02,000
My brother walked
to the market

2
00:01:02,000 --> 00:01:07,000
<i>in the morning. He bought some bread and a bottle of milk.</i>

3
00:01:07,000 --> 00:01:09,000
Then he went home and made
breakfast for the children.
`.replaceAll('\n', '\r\n');

test('subtitles and texts are timed to their recordings, and another text is refused', async ({
  app: { page, url },
}) => {
  const files = [fileOf('story.en.srt', SUBTITLES), fileOf('name.txt', 'Nothing like this is ever said aloud there.')];
  await page.goto(url);
  await openFiles(page, [sound('story.opus'), sound('name.opus'), ...files]);
  await page.getByText('name.txt and name.opus: The text does not match this recording').waitFor();
  await eventually(() => titles(page)).toEqual(['story']);
  await page.getByText('positions of story.en.srt were not kept').waitFor();

  await page.reload();
  const cues = readCues(String((await exported(page, 'SubRip subtitles')).buffer));
  expect(cues.map((cue) => cue.lines)).toEqual(readCues(SUBTITLES).map((cue) => cue.lines));
  expect(cues.map(({ start }) => start)).toEqual([0.2, 1.7, 5.1].map((time) => expect.closeTo(time, 0)));

  const text = ['My Brother walked to the market in the morning!', 'He bought some bread & a bottle of milk'];
  await openFiles(page, [fileOf('notes.txt', text.join('\n'))]);
  await button(page, 'Time it').click();
  await eventually(() => lines(page)).toEqual(text);
  await page.getByText('Some speech is not in the text').waitFor();
});
