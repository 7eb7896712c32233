import { asSottoError, SottoError } from '../../../errors.ts';
import { clock } from '../../../transcript/clock.ts';
import { PhraseLists } from '../../components/phrases/lists.ts';
import { Dictation, type DictationRequest } from '../../components/recorder/dictation.ts';
import { keepAwake } from '../../keep-awake.ts';
import { dateAndTime } from '../../wording.ts';
import { newEntry, newId } from '../library/entries.ts';
import { library } from '../library/library.ts';
import { type Entry, NO_SOUND } from '../library/types.ts';
import { errorText, problemOf } from '../messages.ts';
import { engine } from '../models/engine.ts';
import { notices } from '../notices.ts';
import { route } from '../route.ts';
import { type SoundSource, settings } from '../settings.ts';
import { nextTake } from '../sound/takes.ts';
import { fileQueue } from './file-queue.ts';
import { keepSound } from './keep-sound.ts';
import { canShare, openSharedSound, type SourceListener } from './shared-sound.ts';
import { TranscriptWriter } from './transcript-writer.ts';
import { idsInWork, work } from './work-locks.ts';

/** A killed tab leaves the sound a little shorter than the text. More than this is damage. */
const MAX_MISSING_SECONDS = 5;

/** A new recording that is stopped within this many seconds, without a word, was a slip of the hand. */
const SLIP_SECONDS = 1;

const SILENT_SHARE =
  'No sound has come from the shared tab or screen yet. If someone is speaking there, share another.';
const SOURCE_ENDED = { share: 'Sharing was stopped', microphone: 'The microphone was disconnected' };
const SOURCE_LEFT = { share: 'the microphone', microphone: 'the shared sound' };

const report = (text: string): void => notices.show({ text, problem: true, topic: 'recording' });

/** Dictation into the library. A pause ends one take, with the microphone off, and resuming adds another. */
class Recording extends Dictation {
  /** The transcript being dictated. */
  id: string | undefined;
  /** The second of that transcript at which this take began, unless it is the first. */
  offset: number | undefined;
  /** Whether the model has failed, and only the sound is being kept. */
  soundOnly = false;
  #paused: Entry | undefined;
  /** When this take's sound began, by `performance.now()`. */
  #listeningSince: number | undefined;

  constructor() {
    super();
    this.deviceId = settings.values.microphone;
    PhraseLists.shared.subscribe(() => this.state === 'recording' && this.setPhrases(engine.phrasesOf()));
  }

  /** What Record takes. */
  get source(): SoundSource {
    const { source } = settings.values;
    return canShare() && (source === 'share' || source === 'both') ? source : 'microphone';
  }

  /** The dictation that Resume adds to: the one that was paused, or its newest version. */
  get paused(): Entry | undefined {
    const paused = this.#paused;
    const entry =
      paused &&
      library.entries.find(
        ({ id, soundId, created }) => id === paused.id || (soundId === paused.soundId && created > paused.created),
      );
    return entry?.resumeAt === null ? entry : undefined;
  }

  /** Dictates a new transcript, or adds to an earlier dictation. */
  async start(earlier?: Entry): Promise<void> {
    if (earlier && (await idsInWork()).includes(earlier.id))
      return report('Another tab is working on this transcript.');
    if (this.id) return;
    const id = earlier?.id ?? newId();
    this.id = id;
    this.#paused = undefined;
    notices.dismiss('recording');
    const releases = [work.claim(id), keepAwake()];
    const began = await this.#dictate(id, earlier);
    for (const release of releases) release();
    if (!began) this.#paused = earlier;
    else if (!earlier) this.#discardSlip(id);
    this.id = this.offset = this.#listeningSince = undefined;
    this.soundOnly = false;
    if (began && !this.#paused) void this.#findSpeakers(id);
    this.notify();
  }

  pause(): void {
    this.#paused = library.entry(this.id);
    this.stop();
  }

  /** Leaves a paused dictation as it is, so that Record starts a new one. */
  endPause(): void {
    if (this.paused) void this.#findSpeakers(this.paused.id);
    this.#paused = undefined;
    this.notify();
  }

  /** Returns whether the microphone came on. */
  async #dictate(id: string, earlier: Entry | undefined): Promise<boolean> {
    let sound: Promise<void> | undefined;
    let writer: TranscriptWriter | undefined;
    try {
      await library.ready;
      const take = await nextTake(earlier ? await library.sounds.load(earlier.soundId) : NO_SOUND);
      if (earlier && take.offset < earlier.duration - MAX_MISSING_SECONDS) {
        throw new SottoError('audio-truncated', 'Part of this dictation’s sound is missing. Start a new one instead.');
      }
      const { pack, model } = await engine.choose();
      const takeWriter = new TranscriptWriter(id, take.offset);
      writer = takeWriter;
      this.offset = earlier && take.offset;
      const transcript = await this.record({
        model,
        rawAudio: settings.values.rawAudio === true,
        open: this.#opener(id),
        options: async (transcriber) => {
          const prepared = await takeWriter.prepare(transcriber, pack, settings.jobChoices);
          prepared.begin();
          return prepared.options;
        },
        onPhrasesRefused: (error) => report(errorText(error)),
        onModelFailure: (error) => this.#goOnWithSound(error),
        onListening: (stream) => {
          if (earlier) library.update(id, { resumeAt: take.offset });
          else library.create(newEntry(id, `Recording, ${dateAndTime(Date.now())}`));
          this.#listeningSince = performance.now();
          route.go(id);
          sound = keepSound(stream, earlier?.soundId ?? id, take.firstKey, take.type);
        },
      });
      await writer.finish(transcript);
    } catch (thrown) {
      const error = asSottoError(thrown, 'internal', 'The recording failed');
      if (error.code !== 'aborted' && !this.soundOnly) notices.show({ ...problemOf(error), topic: 'recording' });
    }
    await Promise.all([sound, writer?.saved]);
    return sound !== undefined;
  }

  /** For a dictation that is finished. Without its sound there is nothing to go by, and the user has been told so. */
  async #findSpeakers(id: string): Promise<void> {
    const entry = library.entry(id);
    if (!settings.values.speakers || !entry?.preview || entry.resumeAt !== null) return;
    const { pieces } = await library.settledSound(entry.soundId);
    if (pieces.size > 0 && this.id !== id) fileQueue.findSpeakers(entry, 'unasked');
  }

  #discardSlip(id: string): void {
    const entry = library.entry(id);
    if (!entry || this.#paused || entry.resumeAt !== null || entry.preview || entry.duration >= SLIP_SECONDS) return;
    route.leave(id);
    void library.delete(entry);
  }

  #opener(id: string): DictationRequest['open'] {
    const { source } = this;
    if (source === 'microphone') return undefined;
    const listener: SourceListener = {
      onEnd: (ended, isLast) => this.#onSourceEnd(id, ended, isLast),
      onSilence: (isSilent) =>
        isSilent ? notices.show({ text: SILENT_SHARE, problem: true, topic: 'silence' }) : notices.dismiss('silence'),
    };
    return (microphone, released) => openSharedSound(source === 'both' ? microphone : undefined, listener, released);
  }

  /** The note stays with the transcript, since the user is most likely in another tab. */
  #onSourceEnd(id: string, ended: 'share' | 'microphone', isLast: boolean): void {
    if (this.#listeningSince === undefined) {
      report(`${SOURCE_ENDED[ended]} before the recording began.`);
      this.stop();
      return;
    }
    const time = clock((this.offset ?? 0) + (performance.now() - this.#listeningSince) / 1000);
    const outcome = isLast
      ? 'which ended the recording. Its text and sound are kept.'
      : `and the recording went on with ${SOURCE_LEFT[ended]} alone.`;
    library.addWarning(id, { code: 'microphone-lost', message: `${SOURCE_ENDED[ended]} at ${time}, ${outcome}` });
    if (isLast) this.stop();
  }

  #goOnWithSound(error: SottoError): void {
    this.soundOnly = true;
    const cause = this.modelListens ? 'The model stopped working.' : errorText(error);
    const text = `${cause} The sound is still kept: after Stop, press Continue to transcribe the rest.`;
    notices.show({ text, problem: true, topic: 'sound-only' });
  }
}

export const recording = new Recording();
