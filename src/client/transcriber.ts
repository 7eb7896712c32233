import type { AudioSource, SoundTrack } from '../audio/types.ts';
import type { DecodeSettings } from '../decoding/types.ts';
import { SottoError, type Warning } from '../errors.ts';
import { unlessAborted } from '../platform/abort.ts';
import { checkSegments } from '../transcript/check-segments.ts';
import { forReader } from '../transcript/segment-words.ts';
import type { BackendName, Segment, Transcript } from '../transcript/types.ts';
import type { LoadEvent, ModelInfo } from '../workers/model.ts';
import { type JobSignal, jobSignal } from './abort.ts';
import { assetUrl } from './assets.ts';
import { AudioHost } from './audio-host.ts';
import { checkStream, sourceOf } from './audio-source.ts';
import { startCapture } from './capture/capture.ts';
import type { Capture } from './capture/types.ts';
import { type FileWork, runFile } from './file-job.ts';
import { Job } from './job.ts';
import { LiveJob } from './live-job.ts';
import { LiveText } from './live-text.ts';
import { ModelHost } from './model-host.ts';
import { notify } from './notify.ts';
import { checked, invalidOption, packUrlOf, settingsFor } from './options.ts';
import { ChannelsJob } from './speakers/channels-job.ts';
import { Diarizer, labelling } from './speakers/diarizer.ts';
import { SpeakerJob } from './speakers/speaker-job.ts';
import type {
  AudioInput,
  LiveOptions,
  LiveTranscription,
  SpeakerOptions,
  TranscribeOptions,
  Transcriber,
  TranscriberOptions,
} from './types.ts';

class WorkerTranscriber implements Transcriber {
  readonly #model: ModelHost;
  readonly #audio: AudioHost;
  readonly #info: ModelInfo;
  readonly #lifetime: AbortController;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(model: ModelHost, audio: AudioHost, info: ModelInfo, lifetime: AbortController) {
    this.#model = model;
    this.#audio = audio;
    this.#info = info;
    this.#lifetime = lifetime;
  }

  get backend(): BackendName {
    return this.#model.placement.backend;
  }

  get backendReason(): string {
    return this.#model.placement.reason;
  }

  get languages(): readonly string[] {
    return [...this.#info.languages];
  }

  get translates(): boolean {
    return this.#info.translates;
  }

  get defaultLanguage(): string | undefined {
    return this.#info.defaultLanguage;
  }

  async transcribe(audio: AudioInput, given: TranscribeOptions = {}): Promise<Transcript> {
    const [source, options] = [sourceOf(audio), checked('transcribe', given)];
    const settings = settingsFor(options, this.#info);
    return this.#queueFile(source, options, async (signal) => this.#workFor(await settings, options, signal), settings);
  }

  async findSpeakers(audio: AudioInput, segments: readonly Segment[], given: SpeakerOptions = {}): Promise<Segment[]> {
    const source = sourceOf(audio);
    checkSegments(segments, (problem) => invalidOption(`findSpeakers(): ${problem}.`));
    const options = checked('findSpeakers', given);
    const inOrder = segments.map((segment) => forReader(segment, true)).sort((a, b) => a.start - b.start);
    return this.#queueFile(source, options, async (signal) =>
      labelling(inOrder, new Diarizer(this.#model, options.speakers, signal), options.onWarning),
    );
  }

  async listTracks(audio: AudioInput): Promise<SoundTrack[]> {
    const source = sourceOf(audio);
    this.#lifetime.signal.throwIfAborted();
    return this.#audio.listTracks(source);
  }

  async listen(stream: MediaStream, given: LiveOptions = {}): Promise<LiveTranscription> {
    const options = checked('listen', given);
    const settings = await settingsFor(options, this.#info);
    checkStream(stream);
    const control = jobSignal(this.#lifetime.signal, options.signal);
    control.signal.throwIfAborted();
    const starting = startCapture(stream, assetUrl('captureWorklet'));
    try {
      return this.#liveJob(await unlessAborted(starting, control.signal), settings, options, control, stream);
    } catch (thrown) {
      control.finish();
      starting.then((capture) => capture.stop()).catch(() => {});
      throw thrown;
    }
  }

  async listenToCapture(capture: Capture, options: LiveOptions): Promise<LiveTranscription> {
    const settings = await settingsFor(options, this.#info);
    const control = jobSignal(this.#lifetime.signal, options.signal);
    control.signal.throwIfAborted();
    return this.#liveJob(capture, settings, options, control);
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
    const { signal, finish } = jobSignal(this.#lifetime.signal, options.signal);
    const reading = { track: options.track, start: options.start, eachChannel: options.speakers === 'channels' };
    const done = this.#queue.then(async () => {
      const work = await workFor(signal);
      signal.throwIfAborted();
      return runFile(this.#audio.readFile(source, this.#info.melBins, reading), work, options, signal);
    });
    this.#queue = Promise.allSettled([done]).then(() => {});
    return (await unlessAborted(Promise.all([done, checks]), signal).finally(finish))[0];
  }

  #liveJob(capture: Capture, settings: DecodeSettings, options: LiveOptions, control: JobSignal, stream?: MediaStream) {
    const text = new LiveText(this.#model, settings, options, control.signal);
    return new LiveJob({ stream, capture }, this.#audio.readLive(capture, this.#info.melBins), text, options, control);
  }

  #workFor(settings: DecodeSettings, options: TranscribeOptions, signal: AbortSignal): FileWork<Transcript> {
    const newJob = (own: TranscribeOptions): Job => new Job(this.#model, settings, own, signal);
    if (!options.speakers) return newJob(options);
    if (options.speakers === 'channels') return new ChannelsJob(newJob, options, signal);
    return new SpeakerJob(newJob, new Diarizer(this.#model, options.speakers, signal), options, signal);
  }
}

/** `listen()` for a capture that began while the model was loading. It leaves the captured track running. */
export function listenToCapture(asr: Transcriber, capture: Capture, options: LiveOptions): Promise<LiveTranscription> {
  return (asr as WorkerTranscriber).listenToCapture(capture, options);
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
  const { signal, finish } = jobSignal(lifetime.signal, options.signal);
  const onEvent = (event: LoadEvent): void => {
    if ('warning' in event) notify(onWarning, event.warning);
    else if (!signal.aborted)
      notify(options.onProgress, { ...event, progress: event.loaded / Math.max(1, event.total) });
  };
  try {
    signal.throwIfAborted();
    const model = new ModelHost(url, lifetime.signal, onEvent);
    await unlessAborted(model.place({ backend, encoder }), signal);
    const audio = new AudioHost(lifetime.signal);
    const mayLeaveGpu = backend !== 'webgpu' && encoder !== 'webgpu';
    const [info] = await unlessAborted(Promise.all([model.load(mayLeaveGpu), audio.start()]), signal);
    return new WorkerTranscriber(model, audio, info, lifetime);
  } catch (thrown) {
    lifetime.abort(thrown);
    throw thrown;
  } finally {
    finish();
  }
}
