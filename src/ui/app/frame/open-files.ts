import { messageOf } from '../../../errors.ts';
import { chooseFile, MEDIA_TYPES } from '../../dom.ts';
import { fileQueue } from '../jobs/file-queue.ts';
import { recording } from '../jobs/recording.ts';
import { library } from '../library/library.ts';
import type { ScriptFile } from '../library/types.ts';
import { notices } from '../notices.ts';
import { route } from '../route.ts';
import { settings } from '../settings.ts';
import { openJson } from '../transfer/open-json.ts';
import { restore } from '../transfer/restore.ts';
import { readScriptFile, recordingFor, SCRIPT_EXTENSIONS } from '../transfer/script-file.ts';

export const OPENABLE_TYPES = [MEDIA_TYPES, ...[...SCRIPT_EXTENSIONS, 'json', 'zip'].map((own) => `.${own}`)].join();

function kindOf({ name }: File): string {
  const extension = /\.(\w+)$/.exec(name)?.[1].toLowerCase() ?? '';
  return SCRIPT_EXTENSIONS.includes(extension) ? 'scripts' : ['json', 'zip'].includes(extension) ? extension : 'media';
}

/** For a text that came without its recording. If it came `isAlone`, it may be meant for the transcript that is open. */
function askForRecording(script: ScriptFile, isAlone: boolean): void {
  const entry = isAlone && !recording.id ? library.entry(route.id) : undefined;
  if (entry && library.sounds.peek(entry.soundId)?.pieces.size) {
    const choices = { ...settings.jobChoices, ...entry.choices, model: undefined };
    const action = { label: 'Time it', run: () => fileQueue.again(entry, choices, script) };
    notices.show({ text: `${script.name} can be timed to the sound of “${entry.title}”, as a new version.`, action });
    return;
  }
  const run = async (): Promise<void> => {
    const file = await chooseFile(MEDIA_TYPES);
    if (file) await fileQueue.add([{ file, script }], !recording.id);
  };
  const text = `${script.name} is a text. To time it, open it with its recording${isAlone ? '' : ' alone, or give both the same name'}.`;
  notices.show({ text, action: { label: 'Choose its recording', run } });
}

/** Each recording, once for each text that belongs to it. One whose text cannot be read is left until that is mended. */
async function withScripts(media: File[], texts: File[]): Promise<{ file: File; script?: ScriptFile }[]> {
  const jobs = new Map<File, ScriptFile[]>();
  for (const text of texts) {
    const file = recordingFor(text, media);
    const script = await readScriptFile(text).catch((thrown: unknown) => {
      notices.show({ text: messageOf(thrown), problem: true });
    });
    if (file) jobs.set(file, [...(jobs.get(file) ?? []), ...(script ? [script] : [])]);
    else if (script) askForRecording(script, media.length === 0);
  }
  return media.flatMap((file) => jobs.get(file)?.map((script) => ({ file, script })) ?? [{ file }]);
}

/** Opens recordings and their texts, exported transcripts and backups. The first is shown, unless a recording is on the screen. */
export async function openFiles(files: readonly File[]): Promise<void> {
  const { media = [], scripts = [], json = [], zip = [] } = Object.groupBy(files, kindOf);
  const show = !recording.id;
  await fileQueue.add(await withScripts(media, scripts), show);
  for (const file of json) await openJson(file, show && !media.length && file === json[0]);
  for (const file of zip) await restore(file);
}
