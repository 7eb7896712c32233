import { decoderUrls } from '../../../client/decoder-urls.ts';
import { Observable } from '../../observable.ts';
import { library } from '../library/library.ts';
import type { Entry, Sound } from '../library/types.ts';
import { inSoundWorker } from './in-worker.ts';
import { wholeSound } from './takes.ts';

export const SPEEDS = [0.5, 0.75, 1, 1.25, 1.5, 2];

/** Plays a transcript's sound or video, and tells its listeners of every frame. */
export class Playback extends Observable {
  readonly media = Object.assign(document.createElement('video'), { playsInline: true });
  failed = false;
  /** Whether the user has played or moved it yet. */
  begun = false;

  #pieces: Sound['pieces'] | undefined;
  #loading: AbortController | undefined;
  #frame = 0;

  constructor() {
    super();
    for (const type of ['play', 'pause', 'seeking', 'timeupdate', 'loadedmetadata', 'durationchange', 'ratechange']) {
      this.media.addEventListener(type, this.#tick);
    }
    this.media.addEventListener('error', () => this.#fail());
  }

  get time(): number {
    return this.media.currentTime;
  }

  get hasPicture(): boolean {
    return this.media.videoWidth > 0;
  }

  /** Takes up a sound, unless it has that one already, and measures its waveform if that is missing. */
  async load({ soundId, resumeAt }: Entry, sound: Sound): Promise<void> {
    if (sound.pieces === this.#pieces) return;
    this.unload();
    this.#pieces = sound.pieces;
    this.#loading = new AbortController();
    const { signal } = this.#loading;
    // An interrupted dictation is longer than its text, and only its sound tells by how much.
    const blob = await wholeSound(sound, resumeAt !== null).catch(() => this.#fail());
    if (!blob || signal.aborted) return;
    this.failed = false;
    this.media.src = URL.createObjectURL(blob);
    if (sound.peaks) return;
    // A sound that cannot be decoded there keeps a flat line.
    const peaks = await inSoundWorker((worker) => worker.measurePeaks(blob, decoderUrls()), signal).catch(
      () => undefined,
    );
    if (peaks) library.setPeaks(soundId, peaks);
  }

  unload(): void {
    this.#pieces = undefined;
    this.#loading?.abort();
    this.media.pause();
    URL.revokeObjectURL(this.media.src);
  }

  seek(time: number, play = false): void {
    this.begun = true;
    // A hair later, since the browser may round to just before the word that was clicked.
    this.media.currentTime = Math.max(0, time + 0.001);
    if (play && this.media.paused) this.toggle();
    this.notify();
  }

  toggle(): void {
    if (!this.#pieces?.size) return;
    this.begun = true;
    // A failure shows through the error event.
    if (this.media.paused) this.media.play().catch(() => undefined);
    else this.media.pause();
  }

  setSpeed(speed: number): void {
    this.media.defaultPlaybackRate = this.media.playbackRate = speed;
  }

  /** Goes to the next speed down (-1) or up (1). */
  stepSpeed(direction: -1 | 1): void {
    this.setSpeed(SPEEDS[SPEEDS.indexOf(this.media.playbackRate) + direction] ?? this.media.playbackRate);
  }

  #fail(): undefined {
    this.failed = true;
    this.notify();
  }

  /** `timeupdate` alone comes too seldom to follow words. */
  readonly #tick = (): void => {
    cancelAnimationFrame(this.#frame);
    if (!this.media.paused) this.#frame = requestAnimationFrame(this.#tick);
    this.notify();
  };
}
