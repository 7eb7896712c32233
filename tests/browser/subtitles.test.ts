import { expect, it } from 'vitest';
import { format } from '../../src/transcript/format.ts';
import { HOSTILE_LINES, transcriptOf } from '../support/hostile-text.ts';

async function parsed(vtt) {
  const element = document.createElement('video').appendChild(document.createElement('track'));
  element.src = URL.createObjectURL(new Blob([vtt], { type: 'text/vtt' }));
  element.track.mode = 'hidden';
  await new Promise((resolve, reject) => Object.assign(element, { onload: resolve, onerror: reject }));
  return [...element.track.cues];
}

it('keeps the cue of a speaker whose name ends like an arrow', async () => {
  const segments = [{ start: 0, end: 1, text: 'Hello.', speaker: 1 }];
  const [cue] = await parsed(format({ segments }, 'vtt', { speakerNames: ['Ada --'] }));
  const voice = cue.getCueAsHTML().firstChild;
  expect([voice.title.trim(), voice.textContent]).toEqual(['Ada --', 'Hello.']);
});

it("gives the browser's track parser every line as text, at its time", async () => {
  const vtt = format(transcriptOf([...HOSTILE_LINES, 'one\n\ntwo\tthree']), 'vtt');
  const cues = (await parsed(vtt)).map((cue) => {
    const html = cue.getCueAsHTML();
    return [cue.startTime, cue.endTime, html.textContent, html.childElementCount];
  });
  expect(cues).toEqual([...HOSTILE_LINES, 'one two three'].map((text, i) => [i, expect.closeTo(i + 0.834), text, 0]));
});
