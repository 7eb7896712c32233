import { microphoneFlags, withBrowser, withTab } from '../harness/browser.ts';
import { clipsLasting, readSet, spread } from '../harness/corpus.ts';
import { type Joined, joinClips, withNoise, withSound } from '../harness/recordings.ts';
import { fixed, type Suite } from '../harness/report.ts';
import { wordErrorRate } from '../harness/scoring.ts';

const SILENCE = { lead: 2, gap: 1 };
const SNR = 10;
/** About as many as fit, so that they come from all over the set. */
const CLIPS_A_MINUTE = 8;

async function throughMicrophone(recording: Joined, rawAudio: boolean): Promise<Joined> {
  const { pcm, sampleRate } = await withBrowser(
    (browser) =>
      browser.inTab(undefined, (tab) => tab.call('recordMicrophone', Math.ceil(recording.seconds), rawAudio)),
    microphoneFlags(recording.path),
  );
  return withSound(recording, Buffer.from(pcm, 'base64'), sampleRate);
}

/** What the browser's processing of the microphone does to WER. The sound is captured first, and transcribed as a file. */
export const microphone: Suite = async ({ sotto, variants: [{ options }], sets, minutes: [minutes] = [2.5] }) => {
  const all = (sets ?? ['train/dev-clean']).flatMap(readSet);
  const clips = await clipsLasting(spread(all, Math.ceil(CLIPS_A_MINUTE * minutes)), minutes, SILENCE.gap);
  const quiet = joinClips(clips, SILENCE);
  const rooms = { quiet, [`pink noise at ${SNR} dB SNR`]: withNoise(quiet, SNR) };
  const captured = await Promise.all(
    Object.values(rooms).flatMap((room) => [false, true].map((rawAudio) => throughMicrophone(room, rawAudio))),
  );
  const texts = await withTab(sotto, (tab) => tab.transcribeAll('microphone', captured, options));
  const rate = (index: number) => fixed(wordErrorRate([quiet], [texts[index]]), 1);
  const rows = Object.keys(rooms).map((room, index) => ({
    room,
    words: quiet.reference.split(' ').length,
    'processed WER %': rate(2 * index),
    'raw WER %': rate(2 * index + 1),
  }));
  const details = {
    clips: clips.map(({ id }) => id),
    reference: quiet.reference,
    texts: texts.map(({ text }) => text),
  };
  return { tables: [{ title: 'The microphone, processed and raw', rows }], details };
};
