import type { AudioWindow } from '../../audio/types.ts';
import { VoiceLog } from '../../speakers/voice-log.ts';
import { splitBySpeaker, timedParts } from '../../transcript/speakers.ts';
import type { Segment } from '../../transcript/types.ts';
import type { FileWork } from '../file-job.ts';
import type { ModelHost } from '../model-host.ts';
import { notify } from '../notify.ts';
import type { TranscribeOptions } from '../types.ts';

/** Milliseconds of work after which the page gets its turn. */
const WORK_SLICE_MS = 20;

type Warn = FileWork<unknown>['warn'];

/** Gathers a recording's voices, and in the end gives its segments their speakers. */
export class Diarizer {
  readonly log = new VoiceLog();
  readonly #model: ModelHost;
  readonly #count: number | undefined;
  readonly #signal: AbortSignal;

  /** `speakers` is their number, where that is known. */
  constructor(model: ModelHost, speakers: unknown, signal: AbortSignal) {
    this.#model = model;
    this.#count = typeof speakers === 'number' ? speakers : undefined;
    this.#signal = signal;
  }

  async add(windows: readonly AudioWindow[], warn: Warn): Promise<void> {
    if (windows.length === 0 || this.#count === 1) return;
    const { result: vectors, warnings } = await this.#model.embedVoices(windows, this.#signal);
    warn(warnings);
    for (const [index, window] of windows.entries()) this.log.addWindow(window, vectors[index]);
  }

  /** `segments` are those that the log has had. */
  async label(segments: readonly Segment[], warn: Warn): Promise<Segment[]> {
    const { result: speakers, warnings } = await this.#model.assignSpeakers(this.log.words, this.#count, this.#signal);
    warn(warnings);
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
  segments: readonly Segment[],
  diarizer: Diarizer,
  onWarning: TranscribeOptions['onWarning'],
): FileWork<Segment[]> {
  let logged = 0;
  const reach = (position: number): void => {
    while (logged < segments.length && segments[logged].end <= position) diarizer.log.addSegment(segments[logged++]);
    diarizer.log.forgetBefore(segments[logged]?.start ?? Infinity);
  };
  const warn: Warn = (warnings) => {
    for (const warning of warnings) notify(onWarning, warning);
  };
  return {
    batchSize: 1,
    add: (windows) => diarizer.add(windows, warn),
    reach,
    warn,
    finish() {
      reach(Infinity);
      return diarizer.label(segments, warn);
    },
  };
}
