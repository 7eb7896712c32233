import { type Block, checkChannelCount, checkSampleRate, type TimedBlock } from './recording.ts';

/** Containers round their times, so only a larger step forward is a gap in the sound. */
const MIN_GAP_SECONDS = 0.1;
/** A larger step is a new clock, not a gap. */
const MAX_GAP_SECONDS = 3600;
/** The most that an encoder adds after the last sample. */
const MAX_PADDING_SECONDS = 0.3;
/** A packet joins the block before it if its timestamp is off by no more than this. */
const MAX_DRIFT_SECONDS = 0.005;

/** Whether a packet with this timestamp goes on from sound that ends at `end`. */
export const followsOn = (timestamp: number, end: number): boolean =>
  Number.isNaN(timestamp) || Math.abs(timestamp - end) <= MAX_DRIFT_SECONDS;

/**
 * Lays decoded blocks on the clock that a player shows, which starts at the container's time `origin`. It drops the
 * encoder's delay and its padding after the duration, and fills gaps with silence. With `isEdit`, nothing after
 * the duration is played, however much there is.
 */
export async function* onTimeline(
  blocks: AsyncIterable<TimedBlock>,
  origin: number,
  durationOf: () => number | undefined,
  isEdit = false,
): AsyncGenerator<Block> {
  let position: number | undefined;
  let overrun: Block[] | undefined = [];
  for await (const { channels, sampleRate, centre, time } of blocks) {
    const duration = durationOf() ?? Number.POSITIVE_INFINITY;
    checkSampleRate(sampleRate);
    checkChannelCount(channels.length);
    const part = (from: number, to?: number): Block => ({
      channels: channels.map((channel) => channel.subarray(from, to)),
      sampleRate,
      centre,
    });
    const gap = time - origin - (position ?? 0);
    if (gap > MAX_GAP_SECONDS) origin += gap;
    else if (gap > (position === undefined ? 0 : MIN_GAP_SECONDS)) {
      yield* silence(isEdit ? Math.min(gap, duration - (position ?? 0)) : gap, { channels, sampleRate, centre });
      position = time - origin;
    }
    position ??= Number.isFinite(gap) ? Math.min(0, gap) : 0;

    const { length } = channels[0];
    const first = Math.min(length, Math.max(0, Math.round(-position * sampleRate)));
    const last = overrun ? Math.min(length, Math.max(first, Math.round((duration - position) * sampleRate))) : length;
    position += length / sampleRate;
    if (last > first) yield part(first, last);
    if (isEdit && position >= duration) return;
    if (overrun && last < length) overrun.push(part(last));
    // So much sound after the stated end shows that the statement was wrong.
    if (overrun && position > duration + MAX_PADDING_SECONDS) {
      yield* overrun;
      overrun = undefined;
    }
  }
}

/** Silence in the format of a block. */
export function* silence(seconds: number, { channels, sampleRate, centre }: Block): Generator<Block> {
  const length = Math.max(0, Math.round(seconds * sampleRate));
  const zeros = new Float32Array(Math.min(length, sampleRate));
  for (let left = length; left > 0; left -= zeros.length) {
    yield { channels: channels.map(() => zeros.subarray(0, left)), sampleRate, centre };
  }
}
