import { decoder } from '@audio/decode-mp3';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { concat } from '../../src/audio/input/bytes.ts';
import { frameAt } from '../../src/audio/input/codecs/frames.ts';
import { decodeMp3 } from '../../src/audio/input/codecs/mp3/decode.ts';
import { FrameReader } from '../../src/audio/input/codecs/mp3/side-info.ts';
import { Mp3Stream } from '../../src/audio/input/codecs/mp3/stream.ts';
import { Resampler } from '../../src/audio/resampler.ts';
import { randomFrom } from '../support/fuzz/mutate.ts';
import { MP3_RATES, mp3Frames } from '../support/mp3-frames.ts';
import { compare, decode, expectReference } from '../support/read-audio.ts';
import { fixture, join } from '../support/sounds.ts';

/** A fixture's frames, without the first, which may be a summary. */
async function framesOf(name) {
  const file = new Uint8Array(await (await fixture(name)).arrayBuffer());
  const frames = [];
  for (let at = file.indexOf(0xff); at < file.length; at += frames.at(-1).length)
    frames.push(file.subarray(at, at + frameAt(file, at).size));
  return /Info|Xing/.test(String.fromCharCode(...frames[0])) ? frames.slice(1) : frames;
}

async function byMpg123(frames) {
  const mpg123 = await decoder();
  const { channelData } = mpg123.decode(concat(...frames));
  mpg123.free();
  return channelData.slice(0, frameAt(frames[0]).numberOfChannels);
}

/** In runs of awkward lengths. */
function bySotto(frames, isHalved) {
  const [reader, stream] = [new FrameReader(), new Mp3Stream(frameAt(frames[0]), isHalved)];
  const coded = frames.map((data) => reader.read(data, frameAt(data)));
  const runs = [coded.slice(0, 1), coded.slice(1, 4), coded.slice(4)].map((run) => stream.decode(run));
  return runs[0].map((_, channel) => join(...runs.map((run) => run[channel])));
}

/** The largest difference, as a share of the largest sample. */
function errorOf(actual, expected) {
  expect(actual.map(({ length }) => length)).toEqual(expected.map(({ length }) => length));
  const [all, wanted] = [join(...actual), join(...expected)];
  const peak = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return peak(wanted.map((value, i) => value - all[i])) / peak(wanted);
}

const expectSame = async (frames) => expect(errorOf(bySotto(frames, false), await byMpg123(frames))).toBeLessThan(1e-5);
const madeUp = (options) => mp3Frames(randomFrom(1), options);

describe("gives mpg123's samples", () => {
  it.each(['stereo-44k.mp3', 'mono-22k.mp3', 'stereo-22k.mp3', 'untagged-vbr.mp3', 'bursts.mp3'])(
    'for %s',
    async (name) => expectSame(await framesOf(name)),
  );

  it.each(MP3_RATES)('for every band and block type at %i Hz', async (rate) => {
    await expectSame(madeUp({ rate, channels: 1, checksum: true }));
    await expectSame(madeUp({ rate, stereo: 2 }));
  });

  it.each([44_100, 22_050])('for mixed blocks at %i Hz', (rate) => expectSame(madeUp({ rate, mixed: true })));

  it.each([48_000, 32_000, 22_050])('for intensity stereo at %i Hz', async (rate) => {
    for (const stereo of [1, 3]) await expectSame(madeUp({ rate, stereo, frames: 30 }));
  });

  it('for every Huffman table', async () => {
    for (let table = 1; table < 32; table++) {
      if (table !== 4 && table !== 14) await expectSame(madeUp({ table, pairs: 60, quads: 3, gain: 120, frames: 9 }));
    }
  });
});

describe('at half the rate', () => {
  it.each([48_000, 44_100, 32_000])('gives every other sample of low sound at %i Hz', async (rate) => {
    const frames = madeUp({ rate, stereo: 2, quads: 50 });
    const expected = (await byMpg123(frames)).map((channel) => channel.filter((_, i) => i % 2 === 0));
    expect(errorOf(bySotto(frames, true), expected)).toBeLessThan(1e-5);
  });

  it.each([48_000, 44_100])('lets nothing that it drops at %i Hz reach the band of speech', async (rate) => {
    const frames = madeUp({ rate, stereo: 3 });
    const resampled = (from) => (channel) => new Resampler(from).push(channel).slice(0, 4000);
    const expected = (await byMpg123(frames)).map(resampled(rate));
    expect(errorOf(bySotto(frames, true).map(resampled(rate / 2)), expected)).toBeLessThan(0.02);
  });
});

describe('a stream', () => {
  async function read(frames) {
    const onDamage = vi.fn();
    const packets = frames.map((data) => ({ data, timestamp: Number.NaN }));
    const blocks = await Array.fromAsync(decodeMp3(packets, onDamage));
    return { blocks, samples: join(...blocks.map(({ channels }) => channels[0])), damage: onDamage.mock.calls.length };
  }

  it('begins in silence, with no warning, where its first frames have lost their data', async () => {
    const frames = await framesOf('untagged-vbr.mp3');
    const cut = frames.findIndex((data, index) => index > 20 && data[4] > 0);
    const [whole, part] = [await read(frames), await read(frames.slice(cut))];
    expect([part.damage, new Set(part.samples.subarray(0, 576).map(Math.abs))]).toEqual([0, new Set([0])]);
    expect(part.samples.subarray(8 * 576)).toEqual(whole.samples.subarray((cut + 8) * 576));
  });

  it('follows a change of rate and channels', async () => {
    const { blocks, damage } = await read([...madeUp({ rate: 48_000 }), ...madeUp({ rate: 8000, channels: 1 })]);
    const shapes = blocks.map(({ sampleRate, channels }) => [sampleRate, channels.length, channels[0].length]);
    expect([damage, ...shapes]).toEqual([0, [24_000, 2, 12 * 576], [8000, 1, 12 * 576]]);
  });

  it('loses only a frame whose side information is damaged, and warns', async () => {
    const frames = await framesOf('untagged-vbr.mp3');
    const { seconds, samples, warnings } = await decode(new Blob(frames.with(5, frames[5].slice().fill(0xff, 5, 9))));
    expect(warnings).toEqual(['audio-damaged']);
    expect(seconds).toBeCloseTo(((frames.length - 1) * 576) / 22_050, 5);
    expect(compare(samples).error).toBeLessThan(0.1);
  });

  it('needs no WebCodecs', async () => {
    vi.stubGlobal('AudioDecoder', undefined);
    onTestFinished(() => vi.unstubAllGlobals());
    await expectReference(await fixture('stereo-44k.mp3'));
  });
});
