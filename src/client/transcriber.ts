import type { AudioSource, SoundTrack } from '../audio/types.ts';
import { invalidOption, kindOf, SottoError, type Warning } from '../errors.ts';
import { unlessAborted } from '../platform/abort.ts';
import { checkScript } from '../script/script.ts';
import { checkSegments } from '../transcript/check-segments.ts';
import { forReader } from '../transcript/segment-words.ts';
import type { BackendName, Segment, Transcript } from '../transcript/types.ts';
import { jobControl } from './abort.ts';
import { AudioHost } from './audio-host.ts';
import { captureOf, sourceOf } from './audio-source.ts';
import type { Capture } from './capture/types.ts';
import { type FileWork, runFile } from './file-job.ts';
import { Job } from './job.ts';
import { LiveJob } from './live-job.ts';
import { LiveText } from './live-text.ts';
import { ModelHost } from './model-host.ts';
import { notify } from './notify.ts';
import { checked, packUrlOf, settingsFor } from './options.ts';
import { alignJob } from './script/align-job.ts';
import { ChannelsJob } from './speakers/channels-job.ts';
import { labelling } from './speakers/diarizer.ts';
import { SpeakerJob } from './speakers/speaker-job.ts';
import type {
  AlignOptions,
  AudioInput,
  LiveInput,
  LiveOptions,
  LiveTranscription,
  SpeakerOptions,
  TranscribeOptions,
  Transcriber,
  TranscriberOptions,
} from './types.ts';

function checkSpan({ start = 0, end = Infinity }: TranscribeOptions): void {
  if (end <= start) throw invalidOption(`The option "end" must be later than "start" (${start}), not ${end}.`);
}

class WorkerTranscriber implements Transcriber {
  readonly languages: readonly string[];
  readonly translates: boolean;
  readonly defaultLanguage: string | undefined;
  readonly #model: ModelHost;
  readonly #audio: AudioHost;
  readonly #lifetime: AbortController;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(model: ModelHost, audio: AudioHost, lifetime: AbortController) {
    this.languages = [...model.info.languages];
    this.translates = model.info.translates;
    this.defaultLanguage = model.info.defaultLanguage;
    this.#model = model;
    this.#audio = audio;
    this.#lifetime = lifetime;
  }

  get backend(): BackendName {
    return this.#model.placement.backend;
  }

  get backendReason(): string {
    return this.#model.placement.reason;
  }

  async transcribe(audio: AudioInput, given: TranscribeOptions = {}): Promise<Transcript> {
    const [source, options] = [sourceOf(audio), checked('transcribe', given)];
    checkSpan(options);
    const settings = settingsFor(options, this.#model.info);
    const Work = options.speakers === 'channels' ? ChannelsJob : options.speakers ? SpeakerJob : Job;
    const workFor = async (signal: AbortSignal) => new Work(this.#model, await settings, options, signal);
    return this.#queueFile(source, options, workFor, settings);
  }

  async align(audio: AudioInput, text: string, given: AlignOptions = {}): Promise<Transcript> {
    const source = sourceOf(audio);
    checkScript(text);
    const options = checked('align', given);
    checkSpan(options);
    const settings = settingsFor(options, this.#model.info, text);
    const workFor = async (signal: AbortSignal) => alignJob(this.#model, text, await settings, options, signal);
    return this.#queueFile(source, options, workFor, settings);
  }

  async findSpeakers(audio: AudioInput, segments: readonly Segment[], given: SpeakerOptions = {}): Promise<Segment[]> {
    const source = sourceOf(audio);
    checkSegments(segments, (problem) => invalidOption(`findSpeakers(): ${problem}.`));
    const options = checked('findSpeakers', given);
    const inOrder = segments.map((segment) => forReader(segment, true)).sort((a, b) => a.start - b.start);
    return this.#queueFile(source, options, async (signal) => labelling(this.#model, inOrder, options, signal));
  }

  async listTracks(audio: AudioInput): Promise<SoundTrack[]> {
    return this.#audio.listTracks(sourceOf(audio));
  }

  listen(input: LiveInput, options: LiveOptions = {}): Promise<LiveTranscription> {
    const stream = kindOf(input) === 'MediaStream' ? (input as MediaStream) : undefined;
    return this.listenTo(() => captureOf(input), options, stream);
  }

  async listenTo(start: () => Promise<Capture>, given: LiveOptions, stream?: MediaStream): Promise<LiveTranscription> {
    const options = checked('listen', given);
    const settings = await settingsFor(options, this.#model.info);
    const control = jobControl(this.#lifetime.signal, options.signal);
    control.signal.throwIfAborted();
    const starting = start();
    const capture = await unlessAborted(starting, control.signal).catch((thrown: unknown) => {
      control.abort();
      starting.then((late) => late.stop()).catch(() => {});
      throw thrown;
    });
    const text = new LiveText(this.#model, settings, options, control.signal);
    text.timeOf = capture.timeOf;
    return new LiveJob(text, this.#audio.readLive(capture, this.#model.info.melBins), capture, control, stream);
  }

  async dispose(): Promise<void> {
    this.#lifetime.abort(new SottoError('disposed', 'The transcriber was disposed. Create a new one.'));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }

  /** Reads a recording when its turn comes. If `checks` fail, so does the call, without waiting for that. */
  async #queueFile<Result>(
    source: AudioSource,
    options: TranscribeOptions,
    workFor: (signal: AbortSignal) => Promise<FileWork<Result>>,
    checks?: Promise<unknown>,
  ): Promise<Result> {
    const control = jobControl(this.#lifetime.signal, options.signal);
    const { signal } = control;
    const { track, start, end, speakers } = options;
    const reading = { track, start, end, eachChannel: speakers === 'channels' };
    const done = this.#queue.then(async () => {
      const work = await workFor(signal);
      signal.throwIfAborted();
      return runFile(this.#audio.readFile(source, this.#model.info.melBins, reading), work, options, signal);
    });
    this.#queue = Promise.allSettled([done]).then(() => {});
    return (await unlessAborted(Promise.all([done, checks]), signal).finally(() => control.abort()))[0];
  }
}

/** `listen()` for a capture that began while the model was loading. It leaves the captured track running. */
export function listenToCapture(asr: Transcriber, capture: Capture, options: LiveOptions): Promise<LiveTranscription> {
  return (asr as WorkerTranscriber).listenTo(async () => capture, options);
}

/**
 * Loads a pack, from storage where it has been fetched before, and starts the workers that run it.
 *
 * @example
 * const asr = await createTranscriber({ model: '/models/base/' });
 * const { text } = await asr.transcribe(file);
 */
export async function createTranscriber(given: TranscriberOptions = {}): Promise<Transcriber> {
  const options = checked('createTranscriber', given);
  if (typeof Worker === 'undefined')
    throw new SottoError('worker-failed', 'Sotto needs web workers. Call it in a browser.');
  const { backend = 'auto', encoder = 'auto', onWarning = ({ message }: Warning) => console.warn(message) } = options;
  const url = packUrlOf(options);
  const lifetime = new AbortController();
  const loading = jobControl(lifetime.signal, options.signal);
  const audio = new AudioHost(lifetime.signal);
  const model = new ModelHost(url, { backend, encoder }, lifetime.signal, (event) => {
    if ('warning' in event) notify(onWarning, event.warning);
    else if (!loading.signal.aborted)
      notify(options.onProgress, { ...event, progress: event.loaded / Math.max(1, event.total) });
  });
  try {
    loading.signal.throwIfAborted();
    const mayLeaveGpu = backend !== 'webgpu' && encoder !== 'webgpu';
    await unlessAborted(Promise.all([model.load(mayLeaveGpu), audio.start()]), loading.signal);
    return new WorkerTranscriber(model, audio, lifetime);
  } catch (thrown) {
    lifetime.abort(thrown);
    throw thrown;
  } finally {
    loading.abort();
  }
}
