import type { LoadProgress } from '../../../client/types.ts';
import { asSottoError, SottoError } from '../../../errors.ts';
import { keepAwake } from '../../keep-awake.ts';
import { Observable } from '../../observable.ts';
import { newEntry, newId, titleOf } from '../library/entries.ts';
import { library } from '../library/library.ts';
import type { Entry, JobChoices } from '../library/types.ts';
import { engine } from '../models/engine.ts';
import { notices } from '../notices.ts';
import { route } from '../route.ts';
import { wholeSound } from '../sound/takes.ts';
import { applySpeakers } from '../speakers/apply-speakers.ts';
import { findSpeakers, type Progress, transcribeSound } from './file-run.ts';
import { TranscriptWriter } from './transcript-writer.ts';
import { idsInWork, work } from './work-locks.ts';

export interface FileJob extends Progress {
  /** Also the id of its transcript. */
  readonly id: string;
  readonly name: string;
  /** Whether the transcript was made for this job, and so goes if the job ends without a word. */
  readonly fresh: boolean;
  /** Set for a job that only finds the speakers of a finished text: how many there are, if that is known. */
  readonly speakers?: true | number;
  readonly abort: AbortController;
  readonly release: () => void;
  state: 'waiting' | 'loading' | 'running';
  /** How far its model has loaded. */
  loading?: LoadProgress;
}

/** The stored sound that is waiting or being transcribed. Each job's transcript is in the library from the start. */
class FileQueue extends Observable {
  jobs: FileJob[] = [];
  #draining = false;

  get busy(): boolean {
    return this.jobs.length > 0;
  }

  job(id: string): FileJob | undefined {
    return this.jobs.find((job) => job.id === id);
  }

  /** Stores files and queues them. `show` opens the first, unless other jobs come before it. */
  async add(files: readonly File[], show: boolean): Promise<void> {
    await library.ready;
    for (const file of files) {
      const entry = { ...newEntry(newId(), titleOf(file)), file: { name: file.name, size: file.size } };
      if (show && !this.busy) route.go(entry.id);
      library.create(entry);
      library.addAudio(entry.soundId, 0, file);
      this.#enqueue(entry, true);
    }
  }

  /** Takes an unfinished transcript up from where it stopped. */
  async continue(entry: Entry): Promise<void> {
    if ((await idsInWork()).includes(entry.id) || this.job(entry.id)) return;
    // Channels are not all transcribed up to the same second, so there is no place to go on from.
    if (entry.choices?.speakers === 'channels' && entry.resumeAt) this.again(entry, entry.choices);
    else this.#enqueue(entry, false);
  }

  findSpeakers(entry: Entry, speakers: true | number): void {
    this.#enqueue(entry, false, speakers);
  }

  /** Makes a new version of a transcript from the same sound. The earlier one stays. */
  again({ id, title, soundId, file, duration }: Entry, choices: JobChoices): void {
    const entry = { ...newEntry(newId(), title), soundId, file, duration, choices, earlier: id };
    library.create(entry);
    route.go(entry.id);
    this.#enqueue(entry, true);
  }

  /** The final text so far stays in the library. */
  cancel(job: FileJob): void {
    job.abort.abort();
    if (job.state !== 'waiting') return;
    this.#discardIfEmpty(job);
    this.#drop(job);
  }

  #enqueue({ id, file, title }: Entry, fresh: boolean, speakers?: true | number): void {
    const [name, abort, release] = [file?.name ?? title, new AbortController(), work.claim(id)];
    this.jobs = [...this.jobs, { id, name, fresh, speakers, abort, release, state: 'waiting', progress: 0, draft: '' }];
    notices.dismiss('job-failed');
    this.notify();
    if (!this.#draining) void this.#drain();
  }

  async #drain(): Promise<void> {
    this.#draining = true;
    const letSleep = keepAwake();
    while (this.jobs.length) await this.#run(this.jobs[0]);
    letSleep();
    this.#draining = false;
  }

  async #run(job: FileJob): Promise<void> {
    const writer = new TranscriptWriter(job.id);
    this.#set(job, { state: 'loading' });
    try {
      await this.#work(job, writer);
      notices.show({
        text: `Finished ${job.speakers ? 'finding the speakers of ' : ''}${job.name}.`,
        topic: 'finished',
      });
    } catch (thrown) {
      await writer.saved;
      const { code, message } = asSottoError(thrown, 'internal', 'Transcription failed');
      // After any other failure the sound is good, and waits in the library for Continue.
      const badFile = code.startsWith('audio-');
      if (badFile || code === 'aborted') this.#discardIfEmpty(job);
      if (badFile) notices.show({ text: `${job.name}: ${message}`, problem: true });
      else if (code !== 'aborted') notices.show({ text: message, problem: true, topic: 'job-failed' });
    }
    this.#drop(job);
  }

  async #work(job: FileJob, writer: TranscriptWriter): Promise<void> {
    const { signal } = job.abort;
    const entry = library.entry(job.id);
    if (!entry) throw new SottoError('aborted', 'The transcript was deleted.');
    const { pack, model } = await engine.choose(entry.choices?.model);
    const hold = model.hold();
    const unsubscribe = model.subscribe(() => this.#set(job, { loading: model.progress }));
    try {
      const sound = await wholeSound(await library.sounds.load(entry.soundId));
      if (!sound)
        throw new SottoError('audio-empty', 'Its sound was not kept. Open the transcript to choose its file.');
      const transcriber = await model.load(signal);
      this.#set(job, { state: 'running' });
      const run = { entry, sound, transcriber, signal, report: (fields: Partial<Progress>) => this.#set(job, fields) };
      if (job.speakers) await applySpeakers(entry.id, await findSpeakers(run, job.speakers), true);
      else await transcribeSound(run, pack, writer);
    } finally {
      unsubscribe();
      hold.release();
    }
  }

  #discardIfEmpty({ id, fresh }: FileJob): void {
    const entry = library.entry(id);
    if (!entry || !fresh || library.lines.peek(id)?.segments.length) return;
    route.leave(id, entry.earlier);
    void library.delete(entry);
  }

  #set(job: FileJob, fields: Partial<FileJob>): void {
    Object.assign(job, fields);
    this.notify();
  }

  #drop(job: FileJob): void {
    this.jobs = this.jobs.filter((other) => other !== job);
    job.release();
    this.notify();
  }
}

export const fileQueue = new FileQueue();
