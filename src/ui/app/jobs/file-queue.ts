import { speakersUnavailable } from '../../../client/speakers/speaker-job.ts';
import type { LoadProgress } from '../../../client/types.ts';
import { asSottoError, SottoError, type SottoErrorCode } from '../../../errors.ts';
import { keepAwake } from '../../keep-awake.ts';
import { Observable } from '../../observable.ts';
import { newEntry, newId, titleOf } from '../library/entries.ts';
import { library } from '../library/library.ts';
import type { Entry, JobChoices, ScriptFile } from '../library/types.ts';
import { errorText, problemOf } from '../messages.ts';
import { engine } from '../models/engine.ts';
import { notices } from '../notices.ts';
import { route } from '../route.ts';
import { settings } from '../settings.ts';
import { wholeSound } from '../sound/takes.ts';
import { applySpeakers, type SpeakerSearch } from '../speakers/apply-speakers.ts';
import { alignSound, findSpeakers, type Progress, transcribeSound } from './file-run.ts';
import { TranscriptWriter } from './transcript-writer.ts';
import { idsInWork, work } from './work-locks.ts';

export interface FileJob extends Progress {
  /** Also the id of its transcript. */
  readonly id: string;
  readonly name: string;
  /** Whether the transcript was made for this job, and so goes if the job ends without a word. */
  readonly fresh: boolean;
  /** Set for a job that only finds the speakers of a finished text. One that is `unasked` is not announced. */
  readonly speakers?: SpeakerSearch | 'unasked';
  /** Set for a job that times the user's own text. */
  readonly aligns: boolean;
  readonly abort: AbortController;
  readonly release: () => void;
  state: 'waiting' | 'loading' | 'running';
  /** How far its model has loaded. */
  loading?: LoadProgress;
}

const NOT_SOUND: SottoErrorCode[] = ['audio-empty', 'audio-unreadable', 'audio-no-track'];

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

  /** Stores files and queues them, with the settings as they are now. `show` opens the first, unless other jobs come before it. */
  async add(files: readonly { file: File; script?: ScriptFile }[], show: boolean): Promise<void> {
    const choices = { ...settings.jobChoices, speakers: settings.values.speakers };
    await library.ready;
    for (const { file, script } of files) {
      const { name, size } = file;
      const entry = { ...newEntry(newId(), titleOf(file)), file: { name, size }, choices, ...(script && { script }) };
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

  findSpeakers(entry: Entry, speakers: SpeakerSearch | 'unasked'): void {
    this.#enqueue(entry, false, speakers);
  }

  /** Makes a new version of a transcript from the same sound. The earlier one stays. */
  again({ id, title, soundId, file, duration }: Entry, choices: JobChoices, script?: ScriptFile): void {
    const made = { soundId, file, duration, choices, earlier: id, ...(script && { script }) };
    const entry = { ...newEntry(newId(), title), ...made };
    library.create(entry);
    route.go(entry.id);
    this.#enqueue(entry, true);
  }

  /** The final text so far stays in the library. */
  cancel(job: FileJob): void {
    job.abort.abort();
    if (job.state !== 'waiting') return;
    if (job.fresh) this.#discardIfEmpty(job);
    this.#drop(job);
  }

  #enqueue({ id, file, title, script }: Entry, fresh: boolean, speakers?: FileJob['speakers']): void {
    const [name, abort, release] = [file?.name ?? title, new AbortController(), work.claim(id)];
    const task = { id, name, fresh, speakers, aligns: !!script };
    this.jobs = [...this.jobs, { ...task, abort, release, state: 'waiting', progress: 0, draft: '' }];
    if (speakers !== 'unasked') notices.dismiss('job-failed', 'sound-only');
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
      const text = `Finished ${job.speakers ? 'finding the speakers of ' : ''}${job.name}.`;
      if (job.speakers !== 'unasked') notices.show({ text, topic: 'finished' });
    } catch (thrown) {
      await writer.saved;
      this.#report(job, asSottoError(thrown, 'internal', 'Transcription failed'));
    }
    this.#drop(job);
  }

  #report(job: FileJob, error: SottoError): void {
    const { code } = error;
    if (code === 'aborted') {
      if (job.fresh) this.#discardIfEmpty(job);
    } else if (job.speakers === 'unasked') {
      library.addWarning(job.id, speakersUnavailable(error));
    } else if (code === 'script-mismatch') {
      notices.show({ text: `${library.entry(job.id)?.script?.name} and ${job.name}: ${error.message}`, problem: true });
      // Without its text, Continue transcribes the sound.
      if (job.fresh) this.#discardIfEmpty(job);
      else library.update(job.id, { script: undefined });
    } else if (code.startsWith('audio-')) {
      // An older transcript may have the only copy of its sound, so it is discarded only if its file is not audio.
      if (job.fresh || (NOT_SOUND.includes(code) && library.entry(job.id)?.file && !job.speakers))
        this.#discardIfEmpty(job);
      notices.show({ text: `${job.name}: ${errorText(error)}`, problem: true });
    } else {
      // The sound is good, and waits in the library for Continue.
      notices.show({ ...problemOf(error), topic: 'job-failed' });
    }
  }

  async #work(job: FileJob, writer: TranscriptWriter): Promise<void> {
    const { signal } = job.abort;
    const entry = library.entry(job.id);
    if (!entry) throw new SottoError('aborted', 'The transcript was deleted.');
    await library.lines.load(entry.id);
    const { pack, model } = await engine.choose(entry.choices?.model);
    const hold = model.hold();
    const unsubscribe = model.subscribe(() => this.#set(job, { loading: model.progress }));
    try {
      const sound = await wholeSound(await library.settledSound(entry.soundId));
      if (!sound)
        throw new SottoError(
          'storage',
          `The sound of ${job.name} was not kept. Open its transcript to choose the file.`,
        );
      const transcriber = await model.load(signal);
      this.#set(job, { state: 'running' });
      const run = { entry, sound, transcriber, signal, report: (fields: Partial<Progress>) => this.#set(job, fields) };
      if (job.speakers === 'unasked') await applySpeakers(entry.id, await findSpeakers(run, true));
      else if (job.speakers) await applySpeakers(entry.id, await findSpeakers(run, job.speakers.count), job.speakers);
      else if (entry.script) await alignSound(run, entry.script, pack, writer);
      else await transcribeSound(run, pack, writer);
    } finally {
      unsubscribe();
      hold.release();
    }
  }

  #discardIfEmpty({ id }: FileJob): void {
    const entry = library.entry(id);
    if (!entry || library.lines.peek(id)?.segments.length !== 0) return;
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
