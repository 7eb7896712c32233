import { messageOf } from '../../../errors.ts';
import { format } from '../../../transcript/format.ts';
import { safeFileName, saveFile } from '../../dom.ts';
import { transcriptOf } from '../library/entries.ts';
import { library } from '../library/library.ts';
import type { Entry, Sound } from '../library/types.ts';
import { notices } from '../notices.ts';
import { settings } from '../settings.ts';
import { fileOf, joinedSound, takesOf } from '../sound/takes.ts';
import { documentOf } from './document.ts';
import { onDemand } from './on-demand.ts';
import type { NamedBlob } from './zip.lazy.ts';

export const EXPORTS = {
  docx: { label: 'Word document', type: 'application/vnd.openxmlformats-officedocument.wordprocessingml.document' },
  md: { label: 'Markdown', type: 'text/markdown' },
  txt: { label: 'Plain text', type: 'text/plain' },
  srt: { label: 'SubRip subtitles', type: 'application/x-subrip' },
  vtt: { label: 'WebVTT subtitles', type: 'text/vtt' },
  tsv: { label: 'Spreadsheet', type: 'text/tab-separated-values' },
  json: { label: 'Words and times', type: 'application/json' },
};

export type ExportKind = keyof typeof EXPORTS;

/** Without it, Excel reads a file in the system's legacy encoding. */
const BYTE_ORDER_MARK = '\ufeff';

async function write(entry: Entry, kind: ExportKind): Promise<Blob> {
  const { segments } = await library.readLines(entry.id);
  if (kind === 'docx') return (await onDemand(import('./docx.lazy.ts'))).writeDocx(documentOf(entry, segments));
  const { title, speakerNames } = entry;
  const { times, speakerLabels } = settings.values;
  const options = { ...settings.cueLimits, title, speakerNames, times, speakerLabels };
  return new Blob([kind === 'tsv' ? BYTE_ORDER_MARK : '', format(transcriptOf(entry, segments), kind, options)]);
}

async function reporting(failure: string, task: () => Promise<void>): Promise<void> {
  notices.dismiss('export');
  await task().catch((thrown) =>
    notices.show({ text: `${failure} ${messageOf(thrown)}`, problem: true, topic: 'export' }),
  );
}

export function exportTranscript(entry: Entry, kind: ExportKind): Promise<void> {
  return reporting('Nothing was exported.', async () =>
    saveFile(`${safeFileName(entry.title)}.${kind}`, await write(entry, kind), EXPORTS[kind].type),
  );
}

/** Downloads transcripts as one archive. Those with the same title are numbered. */
export function exportSeveral(entries: readonly Entry[], kind: ExportKind): Promise<void> {
  async function* files(): AsyncGenerator<NamedBlob> {
    const [taken, replaced] = [new Set<string>(), library.replaced];
    for (const entry of entries) {
      const title = safeFileName(entry.title) + (replaced.has(entry.id) ? ' (earlier version)' : '');
      let name = title;
      for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${title} (${copy})`;
      taken.add(name.toLowerCase());
      yield { name: `${name}.${kind}`, blob: await write(entry, kind), compress: kind !== 'docx' };
    }
  }
  return reporting('Nothing was exported.', async () => {
    const { writeZip } = await onDemand(import('./zip.lazy.ts'));
    saveFile('Transcripts.zip', await writeZip(files()), 'application/zip');
  });
}

/** The extension for a dictation's media type, such as `audio/webm;codecs=opus`. */
export const extensionOf = ({ type }: Blob): string => (/^\w+\/(\w+)/.exec(type)?.[1] ?? 'bin').replace('mp4', 'm4a');

/** Downloads the file that was opened, or a dictation as one file. */
export function downloadSound({ title }: Entry, sound: Sound): Promise<void> {
  return reporting('The sound was not downloaded.', async () => {
    const file = fileOf(sound);
    if (file) return saveFile(file.name, file, file.type);
    // What cannot be joined is handed over as it was recorded, for another program to mend.
    const blobs = await joinedSound(sound).then(
      ({ blob }) => [blob],
      () => takesOf(sound),
    );
    for (const blob of blobs) saveFile(`${title}.${extensionOf(blob)}`, blob, blob.type);
  });
}
