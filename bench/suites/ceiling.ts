import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import type { Plugin } from 'vite';
import { buildLibrary } from '../../scripts/build/library.ts';
import { ROOT } from '../../scripts/run.ts';
import { type Tab, withBrowser } from '../harness/browser.ts';
import { readConversations } from '../harness/conversations.ts';
import { clipsLasting } from '../harness/corpus.ts';
import { joinClips, SCRATCH } from '../harness/recordings.ts';
import { fixed, type Row, type Suite } from '../harness/report.ts';

const REPLAYS = 3;

const replayedHardware: Plugin = {
  name: 'sotto:replayed-hardware',
  enforce: 'pre',
  resolveId: (id) => (id === './hardware.ts' ? join(ROOT, 'bench/workers/replayed-hardware.ts') : undefined),
};

/** Conversations end to end, as a podcast is published: MP3 at 44.1 kHz, in stereo, at 128 kbit/s. */
async function podcast(sets: string[], minutes: number): Promise<string> {
  const { path } = joinClips(await clipsLasting(sets.flatMap(readConversations), minutes));
  const mp3 = join(SCRATCH, 'podcast.mp3');
  const format = ['-t', `${60 * minutes}`, '-ar', '44100', '-ac', '2', '-b:a', '128k', '-compression_level', '7'];
  execFileSync('ffmpeg', ['-v', 'error', '-i', path, ...format, mp3]);
  return mp3;
}

async function measure({ page, call, modelWorker }: Tab, file: string): Promise<Row[]> {
  const worker = modelWorker();
  await page.setInputFiles('input', file);
  const options = { decoding: 'parallel', words: true } as const;
  console.error('Recording the answers…');
  const recorded = await call('transcribePicked', options);
  const rows: Row[] = [];
  for (let replay = 1; replay <= REPLAYS; replay++) {
    await worker.evaluate('tape.rewind(), tally.readbacks = 0');
    const { text, duration, stats } = await call('transcribePicked', options);
    if (text !== recorded.text) throw new Error('The replay gave another text than the recording.');
    rows.push({
      replay,
      seconds: fixed(stats.ms.total / 1000, 1),
      '× real time': fixed((1000 * duration) / stats.ms.total, 0),
      'of which in the model worker, s': fixed((stats.ms.encoder + stats.ms.decoder) / 1000, 1),
      'readbacks a token': fixed((await worker.evaluate<number>('tally.readbacks')) / stats.tokens, 3),
    });
  }
  return rows;
}

/**
 * How fast a job could go on an infinitely fast GPU. All is real but the kernels: the file is read, every WebGPU call is
 * made and every buffer read back, while the values come from a recording.
 */
export const ceiling: Suite = async ({ sotto, sets = ['talk/eval', 'talk/tune'], minutes: [minutes] = [60] }) => {
  const library = join(SCRATCH, 'replayed');
  await buildLibrary(library, [replayedHardware]);
  const file = await podcast(sets, minutes);
  const mounts = { '/replayed/lib/': library, '/replayed/models/': join(ROOT, 'public/models') };
  const spec = { ...sotto, root: '/replayed/' };
  const rows = await withBrowser((browser) => browser.inTab(spec, (tab) => measure(tab, file)), [], mounts);
  return {
    tables: [{ title: `The host's ceiling, for ${minutes} minutes of conversation`, rows }],
    details: undefined,
  };
};
