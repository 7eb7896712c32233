import * as bunny from 'mediabunny';
import { afterEach, expect, it, vi } from 'vitest';
import { decodePackets } from '../../src/audio/input/codecs/decode.ts';
import { decodeInBrowser } from '../../src/audio/input/codecs/web-codecs.ts';
import { fixture, join } from '../support/sounds.ts';

afterEach(() => vi.restoreAllMocks());

// In most AAC the decoder makes up noise for some bands, and that differs from one decoding to the next.
const file = await fixture('no-made-up-noise.m4a');
const input = new bunny.Input({ source: new bunny.BlobSource(file), formats: [bunny.MP4] });
const track = await input.getPrimaryAudioTrack();
const config = await track.getDecoderConfig();
const frames = (await Array.fromAsync(new bunny.EncodedPacketSink(track).packets())).map(({ data }) => data);
const FRAME_SECONDS = 1024 / config.sampleRate;
/** Enough for several runs. */
const PACKETS = Array.from({ length: 400 }, (_, i) => ({
  data: frames[i % frames.length],
  timestamp: i * FRAME_SECONDS,
}));

async function read(decode, packets) {
  let damage = 0;
  const source = (async function* () {
    yield* packets;
  })();
  const blocks = await Array.fromAsync(decode(source, () => damage++));
  const timesOf = ({ channels, time }) =>
    Array.from({ length: channels[0].length / 1024 }, (_, i) => Math.round(time / FRAME_SECONDS) + i);
  return { damage, times: blocks.flatMap(timesOf), samples: join(...blocks.map(({ channels }) => channels[0])) };
}
const singly = (packets) => read((source, onDamage) => decodeInBrowser(source, config, onDamage), packets);
const inRuns = (packets) => read((source, onDamage) => decodePackets(source, config, {}, onDamage), packets);

function expectAlike(actual, expected) {
  expect(actual.times).toEqual(expected.times);
  const error = expected.samples.reduce((most, sample, i) => Math.max(most, Math.abs(sample - actual.samples[i])), 0);
  expect(error).toBe(0);
}

it('gives the sound of single frames in a few calls, and keeps a gap in their times', async () => {
  const packets = PACKETS.map((packet, i) => (i < 200 ? packet : { ...packet, timestamp: (i + 50) * FRAME_SECONDS }));
  const expected = await singly(packets);
  const decode = vi.spyOn(AudioDecoder.prototype, 'decode');
  expectAlike(await inRuns(packets), expected);
  expect(decode).toHaveBeenCalledTimes(4);
});

it.each([0, 128, 300, 399])('loses only frame %i when that is damaged, and tells of it', async (index) => {
  const packets = PACKETS.with(index, { ...PACKETS[index], data: new Uint8Array(100).fill(0x5a) });
  const actual = await inRuns(packets);
  expectAlike(actual, await singly(packets));
  expect([actual.damage, actual.times.length]).toEqual([1, 399]);
});

it.each([0, 128, 300])('tells of a loss in the container before frame %i', async (index) => {
  const actual = await inRuns(PACKETS.with(index, { ...PACKETS[index], afterLoss: true }));
  expectAlike(actual, await singly(PACKETS));
  expect(actual.damage).toBe(1);
});

it("loses nothing in a browser that decodes only a chunk's first frame", async () => {
  const expected = await singly(PACKETS);
  const { decode } = AudioDecoder.prototype;
  vi.spyOn(AudioDecoder.prototype, 'decode').mockImplementation(function (chunk) {
    const first = new EncodedAudioChunk({ type: 'key', timestamp: 0, data: frames[0] });
    decode.call(this, chunk.byteLength > 4000 ? first : chunk);
  });
  const actual = await inRuns(PACKETS);
  expectAlike(actual, expected);
  expect(actual.damage).toBe(0);
});
