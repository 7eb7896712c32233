import type { Word } from '../../src/transcript/types.ts';
import type { LiveLog } from '../page/live.ts';
import { align, bare } from './alignment.ts';

const wordsOf = (text: string): string[] => (text.match(/\S+/g) ?? []).map(bare);

/** When each word of the final text first stood in its place, as partial or final text, and when it became final. */
function timesOf({ updates, final }: LiveLog): { shown: number[]; settled: number[] } {
  const words = wordsOf(final);
  const shown: number[] = [];
  const settled: number[] = [];
  let length = 0;
  for (const { at, finalLength, partial } of updates) {
    for (const _ of wordsOf(final.slice(length, finalLength))) {
      shown[settled.length] ??= at;
      settled.push(at);
    }
    length = finalLength;
    wordsOf(partial).forEach((word, index) => {
      if (word === words[settled.length + index]) shown[settled.length + index] ??= at;
    });
  }
  return { shown, settled };
}

/**
 * Lags in seconds, in the order of the speech. `partial`: from the end of each word until it is shown rightly.
 * `final`: from the start of each pause until the word before it is final. `spoken` gives the words' times.
 */
export function lagsOf(log: LiveLog, spoken: Word[], pauses: number[]): { partial: number[]; final: number[] } {
  const { shown, settled } = timesOf(log);
  const reference = spoken.map(({ text }) => bare(text));
  const pairs = align(reference, wordsOf(log.final)).flatMap(({ reference: r, hypothesis: h, matches }) =>
    r === undefined || h === undefined ? [] : [{ word: spoken[r], index: h, matches }],
  );
  return {
    partial: pairs.filter(({ matches }) => matches).map(({ word, index }) => shown[index] - word.end),
    final: pauses.flatMap((pause) => {
      const last = pairs.findLast(({ word }) => word.start < pause);
      return last ? [settled[last.index] - pause] : [];
    }),
  };
}
