import { microphoneFlags, watchMemory, withStoredPack } from '../harness/browser.ts';
import { clipsLasting, readSet } from '../harness/corpus.ts';
import { lagsOf } from '../harness/lag.ts';
import { joinClips } from '../harness/recordings.ts';
import { fixed, inTurn, median, quantile, type Suite } from '../harness/report.ts';
import { wordErrorRate } from '../harness/scoring.ts';

/** Seconds of silence before the first clip, and after each. */
const SILENCE = { lead: 2, gap: 1 };
/** Seconds of listening after the recording ends, for the last text to settle unforced. */
const TAIL = 3;

/** The medians of the first and the last quarter of a series. */
function growthOf(series: number[], digits: number): string {
  const quarter = Math.ceil(series.length / 4);
  return [series.slice(0, quarter), series.slice(-quarter)].map((part) => fixed(median(part), digits)).join(' → ');
}

/** Real speech through the fake microphone, in real time, against the same audio as a file. */
export const live: Suite = async ({
  sotto,
  variants: [{ options }],
  sets,
  minutes = [20],
  rates = [44_100, 48_000],
}) => {
  const clips = await clipsLasting((sets ?? ['eval/test-clean']).flatMap(readSet), minutes[0], SILENCE.gap);
  const runs = await inTurn('live', rates, (sampleRate) => {
    const recording = joinClips(clips, { sampleRate, ...SILENCE });
    return withStoredPack(
      sotto,
      (browser) =>
        browser.inTab(sotto, async (tab) => {
          await tab.call('transcribe', clips[0].url, options);
          const listen = () => tab.call('listen', recording.seconds + TAIL, sampleRate, options);
          const { result: log, megabytes } = await watchMemory(browser, listen);
          const file = await tab.call('transcribe', recording.url, { ...options, words: true });
          const spoken = file.segments.flatMap((segment) => segment.words ?? []);
          return {
            sampleRate,
            recording,
            log,
            megabytes,
            fileText: file.text,
            lags: lagsOf(log, spoken, recording.speechEnds),
          };
        }),
      microphoneFlags(recording.path),
    );
  });
  const results = runs.map(({ sampleRate, recording, log, fileText, lags }) => ({
    Hz: sampleRate,
    minutes: fixed(recording.seconds / 60, 1),
    'live WER %': fixed(wordErrorRate([recording], [{ text: log.final }]), 2),
    'file WER %': fixed(wordErrorRate([recording], [{ text: fileText }]), 2),
    'partial lag, median s': fixed(median(lags.partial), 2),
    'partial lag, 90th percentile': fixed(quantile(lags.partial, 0.9), 2),
    'final lag, median s': fixed(median(lags.final), 2),
    'final lag, 90th percentile': fixed(quantile(lags.final, 0.9), 2),
  }));
  const growth = runs.map(({ sampleRate, log, lags, megabytes }) => ({
    Hz: sampleRate,
    'partial lag, s': growthOf(lags.partial, 2),
    'final lag, s': growthOf(lags.final, 2),
    'microphone behind the clock, s': growthOf(
      log.updates.map(({ behind }) => behind),
      2,
    ),
    'memory, MB': growthOf(megabytes, 0),
  }));
  const tables = [
    { title: 'Live transcription', rows: results },
    { title: 'Medians of the first and the last quarter', rows: growth },
  ];
  return { tables, details: runs };
};
