import { expect, onTestFinished } from 'vitest';
import { createTranscriber, SottoError } from '../../src/index.ts';

export const TINY = '/models/tiny/';
/** The only pack with phrase networks. */
export const BASE = '/models/base/';

/** A transcriber for one test. */
export async function transcriberFor(options = {}) {
  const asr = await createTranscriber({ model: TINY, ...options });
  onTestFinished(() => asr.dispose());
  return asr;
}

export async function expectFailure(work, code, message = /./) {
  const error = await work.then(
    () => 'no failure',
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(SottoError);
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
}

export function expectOrderedTimes({ segments, duration }) {
  let previous = 0;
  for (const segment of segments) {
    expect([segment.start, segment.end]).toEqual([segment.words[0].start, segment.words.at(-1).end]);
    for (const { start, end, text } of segment.words) {
      expect(previous <= start && start < end && end <= duration, `"${text}" at ${start} to ${end}`).toBe(true);
      previous = end;
    }
  }
}
