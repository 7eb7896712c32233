import type { TranscribeProgress } from '../../client/types.ts';
import { asSottoError } from '../../errors.ts';
import { Observable } from '../observable.ts';
import { engine } from './engine.ts';
import { library, newId } from './library.ts';
import { notices } from './notices.ts';
import { route } from './route.ts';
import { whileWorkingOn } from './work-locks.ts';

export interface FileJob {
  /** Also the id of its transcript. */
  readonly id: string;
  readonly file: File;
  readonly abort: AbortController;
  state: 'waiting' | 'loading' | 'running' | 'failed';
  progress: number;
  secondsLeft?: number;
  draft: string;
  error?: string;
  /** Whether to open its transcript when it starts. */
  show: boolean;
}

/** The files that are waiting, being transcribed, or have failed. */
class FileQueue extends Observable {
  jobs: FileJob[] = [];
  #draining = false;

  get busy(): boolean {
    return this.jobs.some(({ state }) => state !== 'failed');
  }

  add(files: readonly File[], show: boolean): void {
    const idle = !this.busy;
    const added = files.map(
      (file, index): FileJob => ({
        id: newId(),
        file,
        abort: new AbortController(),
        state: 'waiting',
        progress: 0,
        draft: '',
        show: show && idle && index === 0,
      }),
    );
    this.jobs = [...this.jobs, ...added];
    this.notify();
    if (!this.#draining) void this.#drain();
  }

  /** Cancels or dismisses a job. Its final text so far stays in the library. */
  remove(job: FileJob): void {
    job.abort.abort();
    if (job.state === 'waiting' || job.state === 'failed') this.#drop(job);
  }

  retry(job: FileJob): void {
    this.#drop(job);
    notices.dismiss('file-failed');
    this.add([job.file], !route.id);
  }

  async #drain(): Promise<void> {
    const next = (): FileJob | undefined => this.jobs.find(({ state }) => state === 'waiting');
    this.#draining = true;
    for (let job = next(); job; job = next()) await whileWorkingOn(job.id, this.#run.bind(this, job));
    this.#draining = false;
  }

  async #run(job: FileJob): Promise<void> {
    const { id, file } = job;
    this.#set(job, { state: 'loading' });
    await library.ready;
    library.create(id, file.name.replace(/(?<=.)\.\w{2,4}$/, ''));
    library.addAudio(id, file);
    if (job.show) route.go(id);
    try {
      await this.#transcribe(job);
      this.#drop(job);
      notices.show({ text: `Finished ${file.name}.`, topic: 'finished' });
    } catch (thrown) {
      const error = asSottoError(thrown, 'internal', 'Transcription failed');
      if (!library.content(id)?.segments.length) {
        route.leave(id);
        library.delete(id);
      }
      if (error.code === 'aborted') return this.#drop(job);
      this.#set(job, { state: 'failed', error: error.message, draft: '' });
      notices.show({ text: `${file.name}: ${error.message}`, problem: true, topic: 'file-failed' });
    }
  }

  async #transcribe(job: FileJob): Promise<void> {
    const { id, abort } = job;
    const model = await engine.current();
    const hold = model.hold();
    try {
      const transcriber = await model.load(abort.signal);
      const options = await engine.options(transcriber);
      const began = performance.now();
      const onProgress = ({ progress }: TranscribeProgress): void => {
        const seconds = (performance.now() - began) / 1000;
        this.#set(job, { progress, secondsLeft: progress > 0 ? (seconds * (1 - progress)) / progress : undefined });
      };
      this.#set(job, { state: 'running' });
      const transcript = await transcriber.transcribe(job.file, {
        ...options,
        signal: abort.signal,
        onProgress,
        onDraft: (draft) => this.#set(job, { draft }),
        onWarning: (warning) => library.addWarning(id, warning),
        onSegment: (segment) => {
          library.append(id, segment);
          this.#set(job, { draft: '' });
        },
      });
      library.finish(id, transcript);
    } finally {
      hold.release();
    }
  }

  #set(job: FileJob, fields: Partial<FileJob>): void {
    Object.assign(job, fields);
    this.notify();
  }

  #drop(job: FileJob): void {
    this.jobs = this.jobs.filter((other) => other !== job);
    this.notify();
  }
}

export const fileQueue = new FileQueue();
