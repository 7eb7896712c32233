import { clock } from '../../../transcript/clock.ts';
import { chooseFile, MEDIA_TYPES } from '../../dom.ts';
import { size } from '../../wording.ts';
import { confirmDanger } from '../dialog.ts';
import { library } from '../library/library.ts';
import type { Entry } from '../library/types.ts';
import { notices } from '../notices.ts';
import { inSoundWorker } from './in-worker.ts';

/** Two encodings of one recording differ in length by less than this many seconds. */
const SAME_LENGTH = 1;

/** Why a file may not be a transcript's recording, if there is a reason. */
async function doubtAbout(file: File, { duration }: Entry): Promise<string> {
  const seconds = await inSoundWorker((worker) => worker.measureLength(file)).catch(() => undefined);
  if (seconds === undefined) return 'It is not a recording that this browser can play.';
  if (Math.abs(seconds - duration) < SAME_LENGTH) return '';
  return `It lasts ${clock(seconds)}, but this transcript’s recording lasted ${clock(duration)}, so the words would not match the sound.`;
}

/** Asks for a transcript's sound, or for one to replace it. Returns whether it was taken. */
export async function chooseSound(entry: Entry): Promise<boolean> {
  const { id, soundId, file: wanted, resumeAt } = entry;
  const file = await chooseFile(MEDIA_TYPES);
  if (!file) return false;
  const isSame = wanted?.size === file.size;
  // An unfinished transcript does not know how long its recording is.
  if (wanted && !isSame && resumeAt !== null) {
    const text = `That is another file. This transcript was made from ${wanted.name} (${size(wanted.size)}).`;
    notices.show({ text, problem: true, topic: 'sound' });
    return false;
  }
  notices.dismiss('sound');
  const replaces = (await library.sounds.load(soundId)).pieces.size > 0;
  const doubts = [
    !isSame && (await doubtAbout(file, entry)),
    replaces && 'The sound that is stored now will be removed.',
  ].filter(Boolean);
  if (doubts.length && !(await confirmDanger(`Use ${file.name}?`, doubts.join(' '), 'Use it'))) return false;
  library.addAudio(soundId, 0, file);
  library.update(id, { file: { name: file.name, size: file.size } });
  return true;
}
