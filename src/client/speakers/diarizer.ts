import type { AudioWindow } from '../../audio/types.ts';
import { VoiceLog } from '../../speakers/voice-log.ts';
import { splitBySpeaker, timedParts } from '../../transcript/speakers.ts';
import type { Segment } from '../../transcript/types.ts';
import type { FileWork } from '../file-job.ts';
import type { Caller, ModelHost } from '../model-host.ts';
import { notify } from '../notify.ts';
import type { SpeakerOptions } from '../types.ts';

/** Milliseconds of work after which the page gets its turn. */
const WORK_SLICE_MS = 20;

/** Gathers a recording's voices, and in the end gives its segments their speakers. */
export class Diarizer {
  readonly log = new VoiceLog();
  readonly #model: ModelHost;
  readonly #count: number | undefined;
  readonly #job: Caller;

  /** `speakers` is their number, where that is known. */
  constructor(model: ModelHost, speakers: unknown, job: Caller) {
    this.#model = model;
    this.#count = typeof speakers === 'number' ? speakers : undefined;
    this.#job = job;
  }

  async add(windows: readonly AudioWindow[]): Promise<void> {
    if (windows.length === 0 || this.#count === 1) return;
    const vectors = await this.#model.embedVoices(windows, this.#job);
    for (const [index, window] of windows.entries()) this.log.addWindow(window, vectors[index]);
  }

  /** `segments` are those that the log has had. */
  async label(segments: readonly Segment[]): Promise<Segment[]> {
    const speakers = await this.#model.assignSpeakers(this.log.words, this.#count, this.#job);
    const labelled: Segment[] = [];
    let [word, sliceStart] = [0, performance.now()];
    for (const segment of segments) {
      labelled.push(...splitBySpeaker(segment, speakers.subarray(word)));
      word += timedParts(segment).length;
      if (performance.now() - sliceStart < WORK_SLICE_MS) continue;
      await new Promise((resolve) => setTimeout(resolve));
      sliceStart = performance.now();
    }
    return labelled;
  }
}

/** Gives speakers to segments that are already there, in order of time. */
export function labelling(
  model: ModelHost,
  segments: readonly Segment[],
  options: SpeakerOptions,
  signal: AbortSignal,
) {
  let logged = 0;
  const job: FileWork<Segment[]> = {
    batchSize: 1,
    add: (windows) => diarizer.add(windows),
    reach(position) {
      while (logged < segments.length && segments[logged].end <= position) diarizer.log.addSegment(segments[logged++]);
      diarizer.log.forgetBefore(segments[logged]?.start ?? Infinity);
    },
    warn(warnings) {
      for (const warning of warnings) notify(options.onWarning, warning);
    },
    finish() {
      job.reach(Infinity);
      return diarizer.label(segments);
    },
  };
  const diarizer = new Diarizer(model, options.speakers, { signal, warn: job.warn });
  return job;
}
