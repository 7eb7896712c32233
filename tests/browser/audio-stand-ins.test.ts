// The decoders that stand in for the browser's, where that is missing or refuses good packets.
import { afterEach, describe, expect, it, vi } from 'vitest';
import { listTracks, openRecording } from '../../src/audio/input/open.ts';
import { decode, decoders, failure } from '../support/read-audio.ts';
import { fixture, join } from '../support/sounds.ts';

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

/** Makes the browser's decoder fail on each packet for which `isRefused` holds, as it does on a damaged one. */
function refusePackets(isRefused) {
  const { decode: decodeChunk } = AudioDecoder.prototype;
  vi.spyOn(AudioDecoder.prototype, 'decode').mockImplementation(function (chunk) {
    const data = Uint8Array.of(0x5b, 0, 0x5a, 0x5a);
    decodeChunk.call(this, isRefused() ? new EncodedAudioChunk({ type: 'key', timestamp: 0, data }) : chunk);
  });
}

const BROWSERS = {
  'without AudioDecoder': () => vi.stubGlobal('AudioDecoder', undefined),
  'with an AudioDecoder that rejects every packet': () => refusePackets(() => true),
  'with an AudioDecoder that gives no sound': () => {
    vi.spyOn(AudioDecoder.prototype, 'decode').mockImplementation(() => {});
  },
};

async function blocksOf(blob, urls = decoders) {
  const recording = await openRecording({ kind: 'blob', blob }, new AbortController().signal, { decoders: urls });
  return Array.fromAsync(recording.blocks);
}
const channelsOf = (blocks) => blocks[0].channels.map((_, c) => join(...blocks.map(({ channels }) => channels[c])));
const energyOf = (samples) => samples.reduce((sum, sample) => sum + sample ** 2, 0);
const errorOf = (actual, expected) => energyOf(expected.map((x, at) => x - (actual[at] ?? 0))) / energyOf(expected);

describe.each(Object.entries(BROWSERS))('%s', (_, spoil) => {
  // AAC's made-up noise differs from one decoder to the next.
  it.each([
    ['stereo-44k.mp3', 0],
    ['all-tools.m4a', 1e-10],
    ['index-last.m4a', 0.01],
    ['fragments.m4a', 0.01],
    ['stereo-24k.aac', 0.01],
    ['aac.m2t', 0.01],
    ['lossless.flac', 1e-8],
    ['flac.oga', 1e-8],
    ['opus.ogg', 1e-4],
    ['opus.caf', 1e-4],
    ['large-frames.opus', 1e-4],
    ['no-duration.webm', 1e-4],
  ])("%s gives the samples of Chromium's decoder", async (name, maxError) => {
    const file = await fixture(name);
    const expected = channelsOf(await blocksOf(file));
    spoil();
    const actual = channelsOf(await blocksOf(file));
    expect(actual.map(({ length }) => length)).toEqual(expected.map(({ length }) => length));
    for (const [at, channel] of expected.entries()) expect(errorOf(actual[at], channel)).toBeLessThanOrEqual(maxError);
    expect((await decode(file)).warnings).toEqual([]);
  });
});

it('a decoder that starts to refuse good packets midway loses none', async () => {
  const file = await fixture('story.opus');
  const expected = await decode(file);
  let packets = 0;
  refusePackets(() => ++packets > 20);
  const { samples, warnings } = await decode(file);
  expect([samples.length, warnings]).toEqual([expected.samples.length, []]);
  expect(errorOf(samples, expected.samples)).toBeLessThan(0.05);
});

describe('a codec with no stand-in is not called cut short or surely damaged', () => {
  const DOUBT = /browser could not decode .*Vorbis.*another browser/;

  it('when the browser refuses every packet', async () => {
    refusePackets(() => true);
    await expect(decode(await fixture('vorbis.ogg'))).rejects.toMatchObject(failure('audio-unreadable', DOUBT));
  });

  it('when it starts to refuse them midway', async () => {
    let packets = 0;
    refusePackets(() => ++packets > 20);
    const { warnings, messages } = await decode(await fixture('vorbis.ogg'));
    expect([warnings, messages]).toEqual([['audio-damaged'], [expect.stringMatching(DOUBT)]]);
  });
});

it('a browser that decodes a file fetches no decoder for it', async () => {
  for (const name of ['index-last.m4a', 'opus.ogg', 'lossless.flac'])
    expect(await blocksOf(await fixture(name), {})).not.toEqual([]);
});

describe('without AudioDecoder', () => {
  const spoil = BROWSERS['without AudioDecoder'];

  it.each(['5.1.flac', '5.1.m4a', '7.1.m4a', '4.0.aac', '6.1.aac', '3.0.opus', '7.1.opus'])(
    'finds the centre of %s',
    async (name) => {
      spoil();
      const blocks = await blocksOf(await fixture(`centre-${name}`));
      const energies = channelsOf(blocks).map(energyOf);
      expect(blocks[0].centre).toBe(energies.indexOf(Math.max(...energies)));
    },
  );

  it('tells of damage, and reads on', async () => {
    spoil();
    const bytes = new Uint8Array(await (await fixture('index-first.m4a')).arrayBuffer());
    const { seconds, warnings } = await decode(new Blob([bytes.fill(0x5a, 5000, 6000)]));
    expect(warnings).toEqual(['audio-damaged']);
    expect(seconds).toBeGreaterThan(1.9);
  });

  it('names a codec that has no stand-in', async () => {
    spoil();
    const blob = await fixture('vorbis.ogg');
    expect(await listTracks({ kind: 'blob', blob })).toMatchObject([{ codec: 'Vorbis', readable: false }]);
    await expect(decode(blob)).rejects.toMatchObject(failure('audio-unsupported-codec', /no WebCodecs.*Vorbis/));
  });
});
