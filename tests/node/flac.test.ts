// Sotto's FLAC decoder against ffmpeg's, bit for bit.
import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { hasCommand } from '../../scripts/run.ts';
import { decoder } from '../../src/audio/input/codecs/on-demand/flac.lazy.ts';
import { openFlac } from '../../src/audio/input/containers/flac.ts';

const ffmpeg = (args, input) => execFileSync('ffmpeg', ['-v', 'error', ...args.split(' '), '-'], { input });

/** Tones, then noise at full scale, then silence: these take predicted, verbatim and constant subframes. */
const sound = (hertz) => `if(lt(t\\,0.2)\\,0.4*sin(${hertz}*t)+0.01*random(0)\\,lt(t\\,0.3)*(2*random(0)-1))`;

function encode({ channels = 2, rate = 16_000, options }) {
  const sounds = Array.from({ length: channels }, (_, channel) => sound(900 + 70 * channel)).join('|');
  return ffmpeg(`-f lavfi -i aevalsrc=${sounds}:s=${rate}:d=0.5 -sample_fmt s16 ${options} -f flac`);
}

async function framesOf(file) {
  const bytes = { size: file.length, read: async (start, end) => new Uint8Array(file.subarray(start, end)) };
  const [{ codec, packets }] = (await openFlac(bytes, new AbortController().signal)).tracks;
  const frames = [];
  for await (const { data } of packets()) frames.push(data);
  return { frames, decode: decoder(codec).decode };
}

async function expectSameAsFfmpeg(file, rate) {
  const { frames, decode } = await framesOf(file);
  const blocks = frames.map(decode);
  const interleaved = blocks.flatMap(({ channelData }) =>
    [...channelData[0]].flatMap((_, at) => channelData.map((channel) => channel[at] + 0)),
  );
  const expected = new Float32Array(new Uint8Array(ffmpeg('-f flac -i - -f f32le', file)).buffer);
  expect(interleaved).toHaveLength(expected.length);
  expect(interleaved.findIndex((sample, at) => sample !== expected[at])).toBe(-1);
  expect(new Set(blocks.map(({ sampleRate }) => sampleRate))).toEqual(new Set([rate]));
}

describe.runIf(process.env.SOTTO_CI || hasCommand('ffmpeg'))('FLAC (skipped without ffmpeg)', () => {
  test.each([
    ['left and side', { options: '-ch_mode left_side -frame_size 192' }],
    ['side and right, with fixed predictors', { options: '-ch_mode right_side -lpc_type fixed -frame_size 576' }],
    ['middle and side, with long predictors', { options: '-ch_mode mid_side -compression_level 12' }],
    ['24 bits', { rate: 96_000, options: '-sample_fmt s32 -ch_mode mid_side' }],
    ['16 bits stored as 24', { rate: 12_000, options: '-af aformat=s16,aformat=s32 -sample_fmt s32' }],
    ['six channels at a rate in tens of hertz', { channels: 6, rate: 7350, options: '-frame_size 1000' }],
    ['frames whose numbers take two bytes', { channels: 1, rate: 11_025, options: '-frame_size 17' }],
  ])("%s gives ffmpeg's samples", (_, settings) => expectSameAsFfmpeg(encode(settings), settings.rate ?? 16_000));

  // ffmpeg's encoder writes no such partition.
  test('a partition that is not Rice-coded has plain signed numbers', () => {
    const header = '1111111111111000 0110 1000 0000 001 0 00000000 00000011 00000000';
    const subframe = '0 001000 0 00 0000 1111 00101 01111 10000 00000 11111 00000';
    const bits = `${header}${subframe}`.replaceAll(' ', '');
    let crc = 0;
    for (const bit of bits) crc = ((crc << 1) & 0xffff) ^ (crc >> 15 === Number(bit) ? 0 : 0x8005);
    const frame = Uint8Array.of(...bits.match(/.{8}/g).map((byte) => Number.parseInt(byte, 2)), crc >> 8, crc);
    const [samples] = decoder({ codec: 'flac', sampleRate: 32_000, numberOfChannels: 1 }).decode(frame).channelData;
    expect([...samples]).toEqual([15, -16, 0, -1].map((level) => level / 128));
  });

  test('a frame with any one bit changed, or cut anywhere, is refused', async () => {
    const { frames, decode } = await framesOf(encode({ options: '-frame_size 64' }));
    const [frame] = frames;
    for (const [at, byte] of frame.entries()) {
      for (let bit = 0; bit < 8; bit++) expect(() => decode(frame.with(at, byte ^ (1 << bit)))).toThrow();
      expect(() => decode(frame.subarray(0, at))).toThrow();
    }
  });
});
