// MP3 has a decoder of Sotto's own: browsers take it one frame to a call, and decode high frequencies that are then dropped.
import type { TimedBlock } from '../../recording.ts';
import { followsOn } from '../../timeline.ts';
import { frameAt, isSameStream } from '../frames.ts';
import type { Packet } from '../types.ts';
import { type CodedFrame, FrameReader } from './side-info.ts';
import { Mp3Stream } from './stream.ts';

/** Frames that are decoded together. */
const RUN_FRAMES = 32;

/** Decodes packets of one frame each, and goes on after those that are damaged. */
export async function* decodeMp3(packets: AsyncIterable<Packet>, onDamage: () => void): AsyncGenerator<TimedBlock> {
  const reader = new FrameReader();
  let stream: Mp3Stream | undefined;
  let run: CodedFrame[] = [];
  let time = Number.NaN;
  function* flush(): Generator<TimedBlock> {
    if (stream && run.length > 0) yield { channels: stream.decode(run), sampleRate: stream.sampleRate, time };
    run = [];
  }

  for await (const { data, timestamp, afterLoss } of packets) {
    const format = frameAt(data);
    if (afterLoss) reader.reset();
    const frame = format?.codec === 'mp3' ? reader.read(data, format) : undefined;
    if (!format || !frame) {
      yield* flush();
      onDamage();
      continue;
    }
    const isNew = !stream || !isSameStream(stream.format, format);
    const goesOn = followsOn(timestamp, time + (run.length * format.samples) / format.sampleRate);
    if (isNew || !goesOn || run.length === RUN_FRAMES) yield* flush();
    if (isNew) stream = new Mp3Stream(format);
    if (run.length === 0) time = timestamp;
    run.push(frame);
  }
  yield* flush();
}
