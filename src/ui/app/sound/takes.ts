import { asSottoError } from '../../../errors.ts';
import type { Sound } from '../library/types.ts';
import { inSoundWorker } from './in-worker.ts';
import type { JoinedSound } from './join.ts';

/** A dictation has a take for each time that the microphone came on. Take n's pieces have keys from n times this. */
export const KEYS_A_TAKE = 1_000_000;

const joins = new WeakMap<Sound['pieces'], Promise<JoinedSound>>();

/** A sound as whole files: the one that was opened, or one for each take. */
export function takesOf({ pieces }: Sound): Blob[] {
  const ordered = [...pieces].sort(([a], [b]) => a - b);
  return [...Map.groupBy(ordered, ([key]) => Math.floor(key / KEYS_A_TAKE)).values()].map((take) => {
    const blobs = take.map(([, blob]) => blob);
    return blobs.length === 1 ? blobs[0] : new Blob(blobs, { type: blobs[0].type });
  });
}

/** The file that was opened. A dictation has none. */
export function fileOf({ pieces }: Sound): File | undefined {
  const first = pieces.get(0);
  return first instanceof File ? first : undefined;
}

export const isReadable = (blob: Blob): Promise<boolean> =>
  blob
    .slice(0, 1)
    .arrayBuffer()
    .then(
      () => true,
      () => false,
    );

/** A dictation as one well-formed file. */
export function joinedSound(sound: Sound): Promise<JoinedSound> {
  const joining =
    joins.get(sound.pieces) ??
    inSoundWorker((worker) => worker.joinTakes(takesOf(sound))).catch((thrown: unknown) => {
      joins.delete(sound.pieces);
      throw asSottoError(thrown, 'audio-unreadable', 'The recording could not be read');
    });
  joins.set(sound.pieces, joining);
  return joining;
}

/** A sound as one file to play or transcribe, if any of it was kept. A single take states no length unless asked to. */
export async function wholeSound(sound: Sound, withLength = false): Promise<Blob | undefined> {
  const takes = takesOf(sound);
  const joined = async (): Promise<Blob> => (await joinedSound(sound)).blob;
  if (takes.length > 1) return joined();
  return withLength && takes.length && !fileOf(sound) ? joined().catch(() => takes[0]) : takes[0];
}

/** Whether a sound is a dictation in a format that this browser records. */
export function canAddTake(sound: Sound): boolean {
  const type = sound.pieces.get(0)?.type;
  return !!type && !fileOf(sound) && !!globalThis.MediaRecorder?.isTypeSupported(type);
}

/** Where the next take goes: its first piece's key, the second at which it begins, and its format, if that is set. */
export async function nextTake(sound: Sound): Promise<{ firstKey: number; offset: number; type: string }> {
  if (sound.pieces.size === 0) return { firstKey: 0, offset: 0, type: '' };
  const lastKey = [...sound.pieces.keys()].reduce((a, b) => Math.max(a, b));
  const firstKey = (Math.floor(lastKey / KEYS_A_TAKE) + 1) * KEYS_A_TAKE;
  return { firstKey, offset: (await joinedSound(sound)).duration, type: sound.pieces.get(0)?.type ?? '' };
}
