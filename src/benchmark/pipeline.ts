import clipUrl from '../../training/quantize/speech/en-slt.opus?url';
import { SAMPLE_RATE } from '../audio/types.ts';
import { createTranscriber } from '../client/transcriber.ts';
import type { TranscriberOptions } from '../client/types.ts';
import { fixed, type Row } from './report.ts';

const SHORT_SECONDS = 3;

async function readClips(): Promise<Float32Array[]> {
  const bytes = await (await fetch(clipUrl)).arrayBuffer();
  const whole = (await new OfflineAudioContext(1, 1, SAMPLE_RATE).decodeAudioData(bytes)).getChannelData(0);
  return [whole.slice(0, SHORT_SECONDS * SAMPLE_RATE), whole];
}

/** Times `transcribe` on synthetic speech, as the median of five warm runs. `brief` takes one cold run instead. */
export async function timePipeline(
  options: TranscriberOptions,
  brief: boolean,
  tell: (step: string) => void,
): Promise<Row[]> {
  const clips = (await readClips()).slice(0, brief ? 1 : 2);
  const onProgress: TranscriberOptions['onProgress'] = ({ progress }) =>
    tell(`Loading the model: ${Math.round(100 * progress)}%`);
  const transcriber = await createTranscriber({ ...options, onProgress });
  try {
    tell(`Transcribing on ${options.backend}`);
    // This mode waits for the adapters.
    const first = await transcriber.transcribe(clips[0], { language: 'en', decoding: 'parallel' });
    const rows: Row[] = [];
    for (const clip of clips) {
      const runs = brief ? [first] : [];
      while (runs.length < (brief ? 1 : 5)) runs.push(await transcriber.transcribe(clip, { language: 'en' }));
      const { stats, duration, text } = runs.sort((a, b) => a.stats.ms.total - b.stats.ms.total)[runs.length >> 1];
      rows.push({
        'back end': options.encoder ? `${stats.backend}, encoder on ${options.encoder}` : stats.backend,
        'audio, s': fixed(duration, 1),
        'encoder, ms': fixed(stats.ms.encoder, 0),
        'decoder, ms': fixed(stats.ms.decoder, 0),
        'total, ms': fixed(stats.ms.total, 0),
        tokens: stats.tokens,
        passes: stats.decoderPasses,
        'text begins': text.slice(0, 30),
      });
    }
    return rows;
  } finally {
    await transcriber.dispose();
  }
}
