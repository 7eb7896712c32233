import { expect, test } from 'vitest';
import { MediaClock } from '../../src/audio/sources/media-clock.ts';
import { retimed } from '../../src/client/retimed.ts';

/** Plays 10 ms blocks from `from` to `to` of the capture. One that falls in the `stall` reaches the page when that ends. */
function play(clock, [from, to], media, playbackRate = 1, stall = [0, 0]) {
  for (let block = 100 * from; block < 100 * to; block++) {
    const end = (block + 1) / 100;
    const now = end > stall[0] && end < stall[1] ? stall[1] : end + 0.005 * (block % 4);
    clock.note(end - 0.01, end, { currentTime: media + playbackRate * (now - from), playbackRate }, now);
  }
}

test('follows seeks in both directions and changes of rate, though the page stalls', () => {
  const clock = new MediaClock();
  play(clock, [0, 10], 100, 1, [2.5, 7]);
  play(clock, [10, 15], 110, 2);
  clock.jump(16);
  play(clock, [17, 20], 5, 2, [17, 18.5]);
  const expected = { 1: 101, 3: 103, 6.9: 106.9, 9: 109, 12: 114, 15.2: 120.4, 16.9: 4.8, 19: 9 };
  for (const [time, media] of Object.entries(expected)) expect(clock.timeOf(Number(time)), time).toBeCloseTo(media, 1);
});

test('words keep their order and a length where the clock steps back', () => {
  const words = [1, 2, 3].map((start) => ({ start, end: start + 1, text: 'a', confidence: 1 }));
  const segment = retimed({ start: 1, end: 4, text: 'a a a', confidence: 1, words }, (time) =>
    time === 3 ? 9 : time + 10,
  );
  expect([segment.start, ...segment.words.flatMap(({ start, end }) => [start, end]), segment.end]).toEqual([
    11, 11, 12, 12, 12.01, 12.01, 14, 14,
  ]);
});
