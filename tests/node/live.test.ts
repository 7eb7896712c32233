import { describe, expect, test } from 'vitest';
import { GapDetector } from '../../src/client/capture/gaps.ts';
import { LiveText } from '../../src/client/live-text.ts';
import { spoken } from '../support/words.ts';

/** A live job whose model gives the words that each window carries. */
function liveJob(beams = 1) {
  const requests = [];
  const model = {
    async recognize([{ words, warnings = [] }], request) {
      requests.push(request);
      const cost = { tokens: 1, decoderPasses: 1, retries: {}, ms: { encoder: 0, decoder: 0, phrases: 0 } };
      return [{ words, tokens: [], warnings, cost, batchSize: 1 }];
    },
  };
  const warnings = [];
  const options = { onWarning: ({ code }) => warnings.push(code) };
  return { job: new LiveText(model, { beams }, options, new AbortController().signal), requests, warnings };
}

/** Runs of words with 0.3 s between them. */
function windowOf(runs, start = 0) {
  const [words, speech] = [[], []];
  for (const run of runs) {
    const from = speech.length > 0 ? speech.at(-1).end + 0.3 : start + 0.3;
    words.push(...spoken(run, from));
    speech.push({ start: from, end: words.at(-1).end });
  }
  return { start, end: speech.at(-1).end, speech, words };
}

const OPENING = 'When the rain that fell all night had stopped at last,';

describe('a text decoded in a pause', () => {
  const window = { ...windowOf(['Good day.']), warnings: [{ code: 'repetition-removed', message: '' }] };

  test('becomes final without another decoding, and only then gives its warnings', async () => {
    const { job, requests, warnings } = liveJob();
    await job.preview(window, true);
    expect([job.partialText, job.text, warnings]).toEqual(['Good day.', '', []]);
    await job.close(window);
    expect([job.partialText, job.text, warnings]).toEqual(['', 'Good day.', ['repetition-removed']]);
    expect(requests.map(({ partial }) => partial)).toEqual([undefined]);
  });

  test.each([
    ['more was said', true, (job) => job.close(windowOf(['Good day.', 'Bye.']))],
    ['the phrases have changed', true, (job) => Object.assign(job, { settings: { beams: 1 } }).close(window)],
    ['it was only a partial', false, (job) => job.close(window)],
  ])('is decoded again if %s', async (_, paused, finish) => {
    const { job, requests } = liveJob();
    await job.preview(window, paused);
    await finish(job);
    expect(requests.length).toBe(2);
  });
});

describe('the start of a long utterance', () => {
  async function settle(before, now, beams = 1) {
    const live = liveJob(beams);
    for (const window of [before, now]) await live.job.preview(window, false);
    return { ...live, time: live.job.settle() };
  }
  const [before, now] = [windowOf([OPENING, 'we went']), windowOf([OPENING, 'we went out'])];

  test('is settled at a pause, and the sentence goes on whole, in the case that it had', async () => {
    const { job, time, requests } = await settle(before, now);
    expect([time, job.text, job.partialText]).toEqual([now.speech[0].end, '', `${OPENING} we went out`]);
    await job.close(windowOf(['We went outside.'], time));
    expect(requests.at(-1).contexts).toEqual([OPENING]);
    expect(job.segments.map(({ text }) => text)).toEqual([`${OPENING} we went outside.`]);
  });

  test.each([
    ['two partials differ', windowOf([OPENING.replace('rain', 'train'), 'we went']), now, 1],
    ['little follows the pause', before, windowOf([OPENING, 'we']), 1],
    ['the model is unsure', before, { ...now, words: now.words.map((word) => ({ ...word, confidence: 0.5 })) }, 1],
    ['beams were asked for', before, now, 3],
  ])('is not settled if %s', async (_, first, second, beams) => {
    expect((await settle(first, second, beams)).time).toBeUndefined();
  });

  test('gives its sentences out once it has grown long', async () => {
    const { job } = liveJob();
    const finals = [];
    for (let [start, round] = [0, 0]; round < 3; round++) {
      for (const rest of ['So it', 'So it goes'])
        await job.preview(windowOf(['So it goes on and on and on and on again.', rest], start), false);
      start = job.settle();
      finals.push(job.segments.length);
    }
    expect(finals).toEqual([0, 1, 2]);
  });
});

test('sound that a device loses is told, and sound that only comes late is not', () => {
  function warningsFor(timestampOf) {
    const detector = new GapDetector();
    return Array.from({ length: 1000 }, (_, frame) =>
      detector.push(timestampOf(frame / 100), 0.01, frame / 100),
    ).filter(Boolean);
  }
  expect(warningsFor((time) => 70 + (time > 5 && time < 5.8 ? 5.8 : time * 1.001))).toEqual([]);
  expect(warningsFor((time) => 70 + time + (time > 5.5 ? 0.4 : 0))).toEqual([
    { code: 'audio-dropped', message: expect.stringMatching(/lost 0\.4 s .* near 0:05/) },
  ]);
});
