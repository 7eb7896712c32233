import { hasCode, type Warning } from '../errors.ts';
import { ChannelWindowers } from './channels.ts';
import { openRecording } from './input/open.ts';
import { type Block, openSamples, type Recording } from './input/recording.ts';
import { byPreference, otherTracks } from './input/tracks.ts';
import { withRateCheck } from './rate-check.ts';
import { readerOf, type StepContext } from './step-reader.ts';
import type { AudioSource, AudioStep, ReadOptions, Steps, WindowReader } from './types.ts';
import type { VoiceDetector } from './vad/detector.ts';
import { Windower } from './windower.ts';

/** Seconds of silence after which a step reports progress. */
const SILENT_STEP = 60;

/** The blocks after the time `start`. It sets the windower's clock to the first of them. */
async function* blocksAfter(
  start: number,
  { blocks }: Recording,
  windower: Windower,
  { checkpoint }: StepContext,
): AsyncGenerator<Block, Warning[]> {
  let next = await blocks.next();
  for (; start > 0 && !next.done; next = await blocks.next()) {
    const { channels, sampleRate } = next.value;
    const dropped = Math.min(channels[0].length, Math.round((start - windower.origin) * sampleRate));
    windower.origin += dropped / sampleRate;
    if (dropped < channels[0].length) {
      next = { value: { ...next.value, channels: channels.map((channel) => channel.subarray(Math.max(0, dropped))) } };
      break;
    }
    await checkpoint();
  }
  for (; !next.done; next = await blocks.next()) yield next.value;
  return next.value;
}

/** The recording as if it ended at the time `end`. */
function endingAt(end: number, recording: Recording): Recording {
  async function* blocks(): AsyncGenerator<Block, Warning[]> {
    for (let seconds = 0; ; ) {
      const { done, value } = await recording.blocks.next();
      if (done) return value;
      const wanted = Math.max(0, Math.round((end - seconds) * value.sampleRate));
      yield { ...value, channels: value.channels.map((channel) => channel.subarray(0, wanted)) };
      if (wanted < value.channels[0].length) return recording.warningsSoFar?.() ?? [];
      seconds += value.channels[0].length / value.sampleRate;
    }
  }
  return {
    ...recording,
    blocks: blocks(),
    get duration() {
      return recording.duration && Math.min(end, recording.duration);
    },
    progressAt: (seconds) => Math.max(seconds / end, recording.progressAt(seconds)),
  };
}

async function* stepsOf(recording: Recording, windowers: ChannelWindowers, start: number, context: StepContext): Steps {
  const blocks = blocksAfter(start, recording, windowers.first, context);
  let warnings: Warning[] = [];
  let position = 0;
  let progress = 0;
  const step = (): AudioStep => {
    const { duration } = recording;
    position = windowers.position;
    progress = Math.min(1, Math.max(progress, recording.progressAt(position)));
    return { position, duration: duration && Math.max(duration, position), progress, warnings: [], done: false };
  };

  for (;;) {
    await context.checkpoint();
    const window = windowers.take();
    if (window) {
      yield { ...step(), window };
    } else if (windowers.ended) {
      const { received } = windowers.first;
      return { position: received, duration: received, progress: 1, warnings, done: true };
    } else if (windowers.position - position >= SILENT_STEP) {
      yield step();
    } else {
      while (!windowers.canJudge && !windowers.ended) {
        const next = await blocks.next();
        if (next.done) {
          warnings = [...next.value, ...windowers.warnings];
          windowers.endInput();
        } else windowers.push(next.value);
      }
      await windowers.judge();
    }
  }
}

/** Reads up to the first speech, if there is any. A track that is empty or damaged throughout has none. */
async function hasSpeech(steps: Steps): Promise<boolean> {
  try {
    for await (const { window } of steps) if (window) return true;
  } catch (thrown) {
    if (!hasCode(thrown, 'audio-empty', 'audio-unreadable', 'audio-truncated')) throw thrown;
  }
  return false;
}

/** Reads a recording's windows. The source is opened by the first `next`, so that `close` can stop that too. */
export function readFile(
  source: AudioSource,
  newDetector: () => Pick<VoiceDetector, 'judge'>,
  melBins: number,
  options: ReadOptions = {},
): WindowReader {
  return readerOf(async function* (context) {
    const opened = await openRecording(source, context.signal, options);
    const read = (recording: Recording, { start = 0, end }: ReadOptions = {}): Steps => {
      context.signal.addEventListener('abort', () => void recording.blocks.return?.([]));
      const newWindower = (): Windower => new Windower(newDetector(), melBins, 'file');
      const windowers = new ChannelWindowers(newWindower, options.eachChannel ?? false);
      return stepsOf(end === undefined ? recording : endingAt(end, recording), windowers, start, context);
    };

    // A track with no speech gives way to the next. The last is read in any case.
    let recording = opened;
    const silent: number[] = [];
    const candidates = options.track === undefined ? byPreference(opened.tracks) : [];
    for (const [index, { number }] of candidates.entries()) {
      if (index > 0) recording = opened.withTrack(number);
      if (index === candidates.length - 1) break;
      const trial = opened.withTrack(number);
      if (await hasSpeech(read(trial)).finally(() => trial.blocks.return?.([]))) break;
      silent.push(number);
    }

    const warnings = typeof options.track === 'number' ? [] : otherTracks(opened.tracks, recording.track, silent);
    if (warnings.length > 0) yield { position: 0, duration: recording.duration, progress: 0, warnings, done: false };
    const steps = read(recording, options);
    if (source.kind !== 'samples' || !source.rateIsAssumed || options.start) return yield* steps;
    return yield* withRateCheck(steps, (rate, end) => read(openSamples(source.channels, rate), { end }));
  });
}
