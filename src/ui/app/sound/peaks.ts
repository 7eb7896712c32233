import { type AudioSample, AudioSampleSink, BlobSource, Input, type InputAudioTrack } from 'mediabunny';
import { hasWebCodecs } from '../../../audio/input/codecs/support.ts';
import type { DecoderUrls } from '../../../audio/input/codecs/types.ts';
import { FORMATS } from './formats.ts';

const BARS = 600;
/** A longer file is sampled here and there, so that the time is bounded as well as the memory. */
const READ_WHOLE_UP_TO_SECONDS = 300;
const PROBES_A_BAR = 4;

async function trackOf(audio: Blob): Promise<InputAudioTrack> {
  const track = await new Input({ source: new BlobSource(audio), formats: FORMATS }).getPrimaryAudioTrack();
  if (!track) throw new Error('There is no sound track.');
  return track;
}

/** A recording's length in seconds. */
export const measureLength = async (audio: Blob): Promise<number> => (await trackOf(audio)).computeDuration();

/** A short run of the first channel. */
interface Stretch {
  values: Float32Array;
  time: number;
  sampleRate: number;
}

async function* decodedByBrowser(track: InputAudioTrack, duration: number): AsyncGenerator<Stretch> {
  const sink = new AudioSampleSink(track);
  const probes = Array.from(
    { length: BARS * PROBES_A_BAR },
    (_, probe) => (duration * (probe + 0.5)) / (BARS * PROBES_A_BAR),
  );
  const samples: AsyncIterable<AudioSample | null> =
    duration <= READ_WHOLE_UP_TO_SECONDS ? sink.samples() : sink.samplesAtTimestamps(probes);
  for await (const sample of samples) {
    if (!sample) continue;
    const values = new Float32Array(sample.numberOfFrames);
    sample.copyTo(values, { planeIndex: 0, format: 'f32-planar' });
    yield { values, time: sample.timestamp, sampleRate: sample.sampleRate };
    sample.close();
  }
}

/** Sotto's reader cannot seek, so this takes time in proportion to the recording. */
async function* decodedBySotto(blob: Blob, decoders: DecoderUrls): AsyncGenerator<Stretch> {
  const { openRecording } = await import('./reader.lazy.ts');
  const { blocks } = await openRecording({ kind: 'blob', blob }, new AbortController().signal, { decoders });
  for (let time = 0, next = await blocks.next(); !next.done; next = await blocks.next()) {
    const { channels, sampleRate } = next.value;
    yield { values: channels[0], time, sampleRate };
    time += channels[0].length / sampleRate;
  }
}

/** The loudness along a recording, from 0 to 255. Only one decoded packet is held at a time. */
export async function measurePeaks(audio: Blob, decoders: DecoderUrls): Promise<Uint8Array> {
  const track = await trackOf(audio);
  const duration = await track.computeDuration();
  const stretches = hasWebCodecs() ? decodedByBrowser(track, duration) : decodedBySotto(audio, decoders);

  const [energy, counts] = [new Float64Array(BARS), new Float64Array(BARS)];
  for await (const { values, time, sampleRate } of stretches) {
    const [first, step] = [(time / duration) * BARS, BARS / duration / sampleRate];
    for (let frame = 0; frame < values.length; frame++) {
      const bar = Math.floor(first + frame * step);
      energy[bar] += values[frame] ** 2;
      counts[bar]++;
    }
  }
  const levels = energy.map((sum, bar) => Math.sqrt(sum / (counts[bar] || 1)));
  // One click should not flatten the rest.
  const loud = Math.max(levels.toSorted()[Math.floor(BARS * 0.98)], 1e-3);
  return Uint8Array.from(levels, (level) => Math.min(255, 255 * (level / loud) ** 0.75));
}
