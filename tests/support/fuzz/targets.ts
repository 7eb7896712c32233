// Each target makes one faulty input from a source of random numbers, and gives the work of reading it.
import { readdirSync, readFileSync } from 'node:fs';
import { openRecording } from '../../../src/audio/input/open.ts';
import { readContext, readDenoiser, readRetrieval, readSketcher } from '../../../src/pack/adapter-weights.ts';
import { readDecoder, readEncoder } from '../../../src/pack/layout.ts';
import { elementsOf, parseManifest } from '../../../src/pack/manifest.ts';
import { readSafetensors } from '../../../src/pack/safetensors.ts';
import { readWeights } from '../../../src/pack/tensors.ts';
import { parsePhrases } from '../../../src/phrases/parse/parse.ts';
import { mutateBytes, mutateJson, pick } from './mutate.ts';

const inProject = (path) => new URL(`../../../${path}`, import.meta.url);

/** Node has no WebCodecs. This answers every packet with a little silence, so that containers are read to their ends. */
class SilentDecoder {
  static isConfigSupported = async ({ codec }) => ({ supported: /^(mp4a|opus|vorbis|flac)/.test(codec) });
  state = 'configured';
  decodeQueueSize = 0;
  constructor({ output }) {
    this.decode = () => output({ numberOfFrames: 80, numberOfChannels: 1, sampleRate: 8000, copyTo() {}, close() {} });
  }
  configure() {}
  close() {}
  async flush() {}
}

function audio() {
  Object.assign(globalThis, { AudioDecoder: SilentDecoder, EncodedAudioChunk: Object });
  const folder = 'src/audio/input/codecs/on-demand/';
  const decoders = Object.fromEntries(
    readdirSync(inProject(folder)).map((file) => [file.split('.')[0], inProject(folder + file).href]),
  );
  const names = readdirSync(inProject('tests/fixtures/audio'))
    .filter((name) => name !== 'make.sh')
    .sort();
  const files = names.map((name) => readFileSync(inProject(`tests/fixtures/audio/${name}`)));
  return (random) => {
    const parts = Array.from({ length: pick(random, [1, 1, 1, 2]) }, () => mutateBytes(random, pick(random, files)));

    return async () => {
      const stop = new AbortController();
      try {
        const { blocks } = await openRecording({ kind: 'blob', blob: new Blob(parts) }, stop.signal, { decoders });
        let seconds = 0;
        // A changed time may stand for hours of silence, which is given in due course.
        for await (const { channels, sampleRate } of blocks) {
          seconds += channels[0].length / sampleRate;
          if (seconds > 30) break;
        }
      } finally {
        stop.abort();
      }
    };
  };
}

/** A small, whole pack of zeros. A compact one has its linear layers in blocks and no positions. */
function smallPack(version) {
  const dimensions = { melBins: 80, width: 64, vocabulary: 96, textPositions: 12 };
  Object.assign(dimensions, { encoderHeads: 2, encoderLayers: 1, decoderHeads: 2, decoderLayers: 1 });
  const tensors = {};
  const floats = (name, shape, form = { type: 'f32' }) => {
    tensors[name] = { ...form, shape, shard: 0, offset: 0 };
  };
  const linear = (name, outputs, inputs) => {
    floats(
      `${name}.weight`,
      [outputs, inputs],
      version === 1 ? { type: 'i8' } : { type: 'blocks', bits: 4, fineBlocks: 3 },
    );
    floats(`${name}.scales`, [outputs]);
  };
  for (const read of [readEncoder, readDecoder]) read({ floats, linear, size: () => 256 }, dimensions);
  floats('tail.0.keysValues', [3, 128]);
  floats('tail.output', [3, 64]);
  const shard = new Uint8Array(4 * Math.max(...Object.values(tensors).map(({ shape }) => elementsOf(shape))));
  if (version === 2) delete tensors['encoder.positions'];
  const file = { file: 'a.bin', bytes: shard.length, sha256: 'a'.repeat(64) };
  const special = 'endOfText startOfTranscript startOfPrevious noSpeech noTimestamps transcribe translate'.split(' ');
  const tokens = {
    ...Object.fromEntries(special.map((name, i) => [name, 40 + i])),
    languages: { en: 50 },
    suppressed: [5],
    suppressedAtStart: [6],
  };
  const facts = {
    format: 'sotto-pack',
    version,
    name: 'small',
    source: { sha256: '', recipe: '' },
    alignmentHeads: [[0, 1]],
    tailFrames: [200, 700, 1400],
  };
  return {
    shard,
    json: JSON.stringify({ ...facts, dimensions, tokens, tokenizer: file, shards: [file], adapters: {}, tensors }),
  };
}

function packs() {
  const originals = [smallPack(1), smallPack(2)];
  return (random) => {
    const { json, shard } = pick(random, originals);
    const text = random(5) === 0 ? String(mutateBytes(random, json)) : mutateJson(random, json);
    return () => readWeights(parseManifest(text, 'manifest.json'), [shard]);
  };
}

function adapters() {
  const fileOf = (name) => readFileSync(inProject(`adapters/base/${name}.safetensors`));
  const retrieval = readRetrieval(readSafetensors(fileOf('phrases'), 'The adapter'));
  const context = (file) => readContext(file, retrieval);
  const readers = Object.entries({ sketcher: readSketcher, denoiser: readDenoiser, phrases: readRetrieval, context });
  const originals = readers.map(([name, read]) => [fileOf(name), read]);
  return (random) => {
    const [file, read] = pick(random, originals);
    const end = 8 + file.readUInt32LE(0);
    const change = pick(random, [
      (json) => mutateJson(random, json),
      (json) => mutateBytes(random, json),
      (json) => {
        const { __metadata__: metadata, ...tensors } = JSON.parse(json);
        const changed = random(2)
          ? { ...metadata, shape: mutateJson(random, metadata.shape) }
          : JSON.parse(mutateJson(random, JSON.stringify(metadata)));
        return JSON.stringify({ __metadata__: changed, ...tensors });
      },
    ]);
    const header = Buffer.from(change(file.toString('utf8', 8, end)));
    const bytes = Buffer.concat([
      new Uint8Array(BigUint64Array.of(BigInt(header.length)).buffer),
      header,
      file.subarray(end),
    ]);
    return () => read(readSafetensors(bytes, 'The adapter'));
  };
}

const PIECES = [
  ...'\n\n\n ,,;\t"\'|:-*#[]{}\\.(、，•é語\0\u0301',
  '1',
  '2.5',
  '1. ',
  '- ',
  '[ ] ',
  '|---|',
  '**',
  '```',
  '""',
  'phrase',
  'boost',
  'Zoë',
  'sep=',
  '"a":',
  'null',
  '{"phrase":',
];

function phrases() {
  return (random) => {
    const run = (length) => Array.from({ length }, () => pick(random, PIECES)).join('');
    // Long repeats find the patterns whose time grows with the square of the text.
    const text =
      run(random(12)) + run(1 + random(2)).repeat(pick(random, [1, 1, 1, 1, 3, 3, 50, 40_000])) + run(random(12));
    const bytes = Buffer.from(text, pick(random, ['utf8', 'latin1', 'utf16le']));
    const source = random(3) === 0 ? new Blob([mutateBytes(random, bytes)]) : text;
    return () => parsePhrases(source);
  };
}

export const TARGETS = { audio, packs, adapters, phrases };
