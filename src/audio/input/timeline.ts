import type { TimedBlock } from './decode.ts';
import { type Block, checkSampleRate } from './recording.ts';

/** Containers round their times, so only a larger step forward is a gap in the sound. */
const MIN_GAP_SECONDS = 0.1;
/** A larger step is a new clock, not a gap. */
const MAX_GAP_SECONDS = 3600;
/** The most that an encoder adds after the last sample. */
const MAX_PADDING_SECONDS = 0.3;

/**
 * Lays decoded blocks on the clock that a player shows, which starts at the container's time `origin`. It drops the
 * encoder's delay and its padding after `duration`, and fills gaps with silence.
 */
export async function* onTimeline(
  blocks: AsyncIterable<TimedBlock>,
  origin: number,
  duration = Number.POSITIVE_INFINITY,
): AsyncGenerator<Block> {
  let position: number | undefined;
  let overrun: Block[] | undefined = [];
  for await (const { channels, sampleRate, time } of blocks) {
    checkSampleRate(sampleRate);
    const part = (from: number, to?: number): Block => ({
      channels: channels.map((channel) => channel.subarray(from, to)),
      sampleRate,
    });
    const gap = time - origin - (position ?? 0);
    if (gap > MAX_GAP_SECONDS) origin += gap;
    else if (gap > (position === undefined ? 0 : MIN_GAP_SECONDS)) {
      yield* silence(Math.round(gap * sampleRate), channels.length, sampleRate);
      position = time - origin;
    }
    position ??= Number.isFinite(gap) ? Math.min(0, gap) : 0;

    const { length } = channels[0];
    const first = Math.min(length, Math.max(0, Math.round(-position * sampleRate)));
    const last = overrun ? Math.min(length, Math.max(first, Math.round((duration - position) * sampleRate))) : length;
    position += length / sampleRate;
    if (last > first) yield part(first, last);
    if (overrun && last < length) overrun.push(part(last));
    // So much sound after the stated end shows that the statement was wrong.
    if (overrun && position > duration + MAX_PADDING_SECONDS) {
      yield* overrun;
      overrun = undefined;
    }
  }
}

function* silence(length: number, channelCount: number, sampleRate: number): Generator<Block> {
  for (let left = length; left > 0; left -= sampleRate) {
    const zeros = new Float32Array(Math.min(left, sampleRate));
    yield { channels: Array.from({ length: channelCount }, () => zeros), sampleRate };
  }
}
