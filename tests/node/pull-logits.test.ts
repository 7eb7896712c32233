// Packs on the CPU kernels against Hugging Face transformers in float32. bench/logit_fixture.py writes the expected values.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { logMel } from '../../src/audio/log-mel.ts';
import { framesToEncode } from '../../src/audio/types.ts';
import { suppliesOnDisk } from '../../src/cli/disk-folder.ts';
import { pull } from '../../src/cli/pull.ts';
import { readClip } from '../../src/convert/tail/clips.ts';
import { createDecoderState, decode, encode, keyBiasFor, rememberAudio } from '../../src/networks/whisper.ts';
import { createSimdBackend } from '../../src/ops/simd/backend.ts';
import { filesOf, totalBytes } from '../../src/pack/manifest.ts';
import fixture from '../fixtures/transformers-logits.json';
import { readPack, recordingReporter, scratchFolders, transformersFiles, writeFiles } from '../support/checkpoints.ts';
import { range } from '../support/random-weights.ts';
import { rowOf } from '../support/reference-ops.ts';

const newFolder = scratchFolders();
const samples = await readClip(suppliesOnDisk(), fixture.clip);

/** Features and logits for the clip: once from a whole window, and once from its own frames and the tail. */
async function run(weights, tokens) {
  const backend = await createSimdBackend({ threads: 2 });
  const state = createDecoderState(weights, tokens.length);
  const encoder = await backend.compileEncoder((ops) => encode(ops, weights));
  const memory = await backend.compile((ops) => rememberAudio(ops, weights, state));
  const decoder = await backend.compile((ops) => ({ logits: decode(ops, weights, state) }));
  const rows = tokens.map((token, at) => ({
    token,
    position: at,
    slot: at,
    visible: range(at + 1),
    filter: 0,
    probe: 0,
  }));
  const results = [];
  for (const frames of [1500, framesToEncode(Math.ceil(samples.length / 320))]) {
    const keyBias = keyBiasFor(frames, weights.tail);
    const { features } = await encoder.run({
      inputs: { mel: logMel(samples, weights.dimensions.melBins, frames), keyBias },
    });
    await memory.run({ inputs: { features, keyBias } });
    results.push({ features, ...(await decoder.run({ pass: { rows, scored: rows.length, topK: 1 } })) });
  }
  await backend.dispose();
  return results;
}

function worst(actual, expected) {
  expect(actual.length).toBe(expected.length);
  return Math.max(...expected.map((value, at) => Math.abs(value - actual[at])));
}

test('a random model with 128 mel bins and unequal depths agrees after pull', async () => {
  const { tokens, featureRows, features, logits } = fixture.random;
  const checkpoint = writeFiles(newFolder(), transformersFiles({ sharded: true }));
  const { weights } = readPack(
    await pull(checkpoint, { out: join(newFolder(), 'pack'), refit: false, reporter: recordingReporter() }),
  );
  const [whole] = await run(weights, tokens);
  expect(
    worst(
      featureRows.flatMap((row) => [...rowOf(whole.features, row)]),
      features,
    ),
  ).toBeLessThan(0.1);
  expect(worst(whole.logits.data, logits)).toBeLessThan(0.15);
});

describe('the packs in public/models', () => {
  test("base's eight best logits agree at every step", async () => {
    const { tokens, best, logits: expected } = fixture.base;
    const { manifest, weights } = readPack('public/models/base');
    expect(manifest.tokens).toMatchObject({ endOfText: 50_257, startOfTranscript: 50_258, noSpeech: 50_362 });
    // A softmax ignores whatever is added to a whole row.
    const centred = (row) => row.map((logit) => logit - row.reduce((sum, value) => sum + value) / row.length);
    const wanted = best.flatMap((_, step) => centred(expected.slice(8 * step, 8 * step + 8)));
    for (const [index, { logits }] of (await run(weights, tokens)).entries()) {
      const rows = best.map((_, step) => rowOf(logits, step + 3));
      expect(rows.map((row) => row.indexOf(row.reduce((a, b) => Math.max(a, b))))).toEqual(best.map((ids) => ids[0]));
      const actual = best.flatMap((ids, step) => centred(ids.map((id) => rows[step][id])));
      expect(worst(actual, wanted)).toBeLessThan([1.2, 1.3][index]);
    }
  });

  test('base is at most 82 MB before adapters, in files of at most 20 MiB, with 99 languages', () => {
    const { manifest } = readPack('public/models/base');
    expect(totalBytes([...manifest.shards, manifest.tokenizer])).toBeLessThan(82e6);
    expect(Math.max(...filesOf(manifest).map(({ bytes }) => bytes))).toBeLessThanOrEqual(20 * 2 ** 20);
    expect(Object.keys(manifest.tokens.languages)).toHaveLength(99);
    expect(manifest.tokens.languages).toMatchObject({ en: 50_259, su: 50_357 });
  });
});
