// The trained base adapters against PyTorch, which computes in float32. After training them again, run:
//   npm run train -- --module training.parity base adapters/base tests/fixtures/audio/reference.wav \
//     tests/fixtures/adapters/parity.safetensors
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import contextUrl from '../../adapters/base/context.safetensors?url';
import denoiserUrl from '../../adapters/base/denoiser.safetensors?url';
import phrasesUrl from '../../adapters/base/phrases.safetensors?url';
import sketcherUrl from '../../adapters/base/sketcher.safetensors?url';
import { Sketch } from '../../src/decoding/drafting/sketch.ts';
import { sketchReaderOf } from '../../src/decoding/drafting/sketcher.ts';
import { tokenizerFor } from '../../src/model/tokenizer.ts';
import { Vocabulary } from '../../src/model/vocabulary.ts';
import { addContext, createPhraseState, encodeContext } from '../../src/networks/phrases.ts';
import { sketch } from '../../src/networks/sketcher.ts';
import { createDecoderState, decode, rememberAudio } from '../../src/networks/whisper.ts';
import { collapseBlanks } from '../../src/ops/host.ts';
import type { Backend } from '../../src/ops/ops.ts';
import { readContext, readDenoiser, readRetrieval, readSketcher } from '../../src/pack/adapter-weights.ts';
import { loadPack } from '../../src/pack/load.ts';
import { readSafetensors } from '../../src/pack/safetensors.ts';
import { ContextFeatures } from '../../src/phrases/context/features.ts';
import { compilePhraseNetworks } from '../../src/phrases/networks.ts';
import { PhraseFeatures } from '../../src/phrases/retrieval/features.ts';
import parityUrl from '../fixtures/adapters/parity.safetensors?url';
import { BACKENDS } from '../support/backends.ts';
import { causalPass, range } from '../support/random-weights.ts';
import { createReferenceBackend, fromRows, matrixOf, rowsOf, softmax } from '../support/reference-ops.ts';

const MASKED = 3;
/** The frames that each of the fixture's tail rows stands for. */
const TAIL_STRIDE = 8;

const open = async (url) => readSafetensors(new Uint8Array(await (await fetch(url)).arrayBuffer()), url);
const [parity, sketcherFile, denoiserFile, phrasesFile, contextFile] = await Promise.all(
  [parityUrl, sketcherUrl, denoiserUrl, phrasesUrl, contextUrl].map(open),
);
const { weights, tokens, tokenizer: tokenizerJson } = await loadPack(new URL('/models/base/', location.href).href);

function tensor(name) {
  const [rows, width] = parity.tensors.get(name).shape;
  return { rows, width, data: parity.floats(name) };
}

const [features, tail] = [tensor('features'), tensor('tail')];
const withTail = fromRows([...rowsOf(features), ...rowsOf(tail)]);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;
const best = (row) => row.indexOf(Math.max(...row));

/**
 * Rounding the inputs of base's feed-forward layers moves a canvas's probabilities by about 0.05, in PyTorch too. So
 * the denoiser's network is held to a tighter bound where nothing but the weights is rounded.
 */
const RUNNERS = [
  { name: 'reference', create: () => createReferenceBackend({ floatRows: true }), bound: 0.03, contrast: 2 },
  ...BACKENDS.filter(({ name }) => !name.includes('widened')).map((entry) => ({ ...entry, bound: 0.08, contrast: 1 })),
];

describe.each(RUNNERS)('$name', ({ create, bound, contrast }) => {
  let backend: Backend;
  beforeAll(async () => {
    backend = await create();
  });
  afterAll(() => backend?.dispose());

  test("the sketcher gives PyTorch's probabilities", async () => {
    const program = await backend.compileSketcher((ops) => sketch(ops, readSketcher(sketcherFile)));
    const { frames } = await program.run({ inputs: { features: { ...withTail, rows: features.rows } } });
    const logs = tensor('log_probabilities');
    expect([frames.rows, frames.width]).toEqual([logs.rows, logs.width + 1]);

    const kept = rowsOf(frames).filter(([frame]) => frame >= 0);
    const actual = kept.map((row) => row.subarray(1));
    const expected = kept.map(([frame]) => rowsOf(logs)[frame].map(Math.exp));
    const moved = actual.map((row, frame) => sum(row.map((p, at) => Math.abs(p - expected[frame][at]))) / 2);
    const agreeing = mean(actual.map((row, frame) => Number(best(row) === best(expected[frame]))));
    expect(expected.filter((row) => best(row) > 0).length, 'frames that are not blank').toBeGreaterThan(20);
    expect(agreeing, 'share of frames with the same best symbol').toBeGreaterThan(0.95);
    // Rounding can change which queries ProbSparse attention chooses, and in a short clip each one counts.
    expect(mean(moved), 'probability that differs, in the mean frame').toBeLessThan(0.03);
    const farOff = moved.filter((share) => share > 0.25);
    expect(farOff.length, 'frames that differ by over a quarter').toBeLessThanOrEqual(2);
  });

  test("phrase attention gives PyTorch's margins, and word-piece attention its context", async () => {
    const { phrases, margins } = JSON.parse(parity.metadata.phrases);
    const own = readContext(contextFile, readRetrieval(phrasesFile), 1);
    const model = {
      backend,
      tokens,
      embeddings: weights.decoder,
      vocabulary: new Vocabulary(tokenizerJson, tokens.endOfText),
    };
    const [{ retriever }, tokenizer] = [await compilePhraseNetworks(model, phrasesFile), await tokenizerFor(model)];
    const logs = tensor('log_probabilities');
    const frames = collapseBlanks({ ...logs, data: logs.data.map(Math.exp) });
    const sketched = new Sketch(frames, sketchReaderOf(sketcherFile, tokenizer));
    const found = await retriever.rank(phrases, sketched);
    expect(found).toHaveLength(phrases.length);
    expect(Math.max(...margins) - Math.min(...margins), 'the spread of the margins').toBeGreaterThan(8);
    for (const { spelling, margin } of found) {
      expect(Math.abs(margin - margins[phrases.indexOf(spelling)]), spelling).toBeLessThan(0.4);
    }

    const phraseFeatures = new PhraseFeatures(own.table, weights.decoder, own.embeddingGain, tokenizer);
    const inputs = new ContextFeatures(phraseFeatures, tokenizer, weights.dimensions.width);
    const state = createPhraseState(own);
    await (await backend.compile((ops) => encodeContext(ops, own, state))).run(inputs.pieces(phrases));
    const { rows, width, data: expected } = tensor('context');
    const program = await backend.compile((ops) => ({
      y: addContext(ops, own, state, ops.input('x', { maxRows: 1500, width })),
    }));
    const { y } = await program.run({
      inputs: { ...inputs.frames(sketched, rows), x: matrixOf(rows, width, () => 0) },
    });
    const length = (values) => Math.sqrt(sum(values.map((value) => value ** 2)));
    expect(length(y.data.map((value, at) => value - expected[at])) / length(expected)).toBeLessThan(0.06);
  });

  test("the denoiser gives PyTorch's predictions, more nearly than the decoder alone", async () => {
    const canvas = JSON.parse(parity.metadata.canvas);
    const state = createDecoderState(weights, 32);
    const keyBias = matrixOf(withTail.rows, 1, (row) => (row < features.rows ? 0 : Math.log(TAIL_STRIDE)));
    await (await backend.compile((ops) => rememberAudio(ops, weights, state))).run({
      inputs: { features: withTail, keyBias },
    });
    const denoiser = readDenoiser(denoiserFile);
    const program = await backend.compile((ops) => ({ y: decode(ops, weights, state, denoiser) }));

    const prompt = [tokens.startOfTranscript, tokens.languages.en, tokens.transcribe, tokens.noTimestamps];
    const text = [...prompt, ...canvas.map(({ token, kind }) => (kind === MASKED ? tokens.endOfText : token))];
    /** For each canvas row, the probability that differs among PyTorch's best tokens. */
    async function differences(kindOf) {
      const pass = causalPass(text, { scored: canvas.length });
      for (const [index, row] of pass.rows.slice(prompt.length).entries()) {
        Object.assign(row, { kind: kindOf(canvas[index]), visible: range(text.length) });
      }
      return rowsOf((await program.run({ pass })).y).map((logits, index) => {
        const row = softmax(logits);
        // PyTorch shares the probability among the text tokens that are not suppressed, and the end.
        for (const token of tokens.suppressed) row[token] = 0;
        const total = sum(row.subarray(0, tokens.endOfText + 1));
        return sum(canvas[index].top.map(([token, log]) => Math.abs(row[token] / total - Math.exp(log)))) / 2;
      });
    }

    const [adapted, plain] = [await differences(({ kind }) => kind), await differences(() => 0)];
    expect(mean(adapted)).toBeLessThan(bound);
    expect(Math.max(...adapted)).toBeLessThan(3 * bound);
    expect(mean(plain)).toBeGreaterThan(contrast * mean(adapted));
  });
});

test.each([
  ['a newer format', { format_version: '2' }, 'pack-unsupported'],
  ['no shape', { shape: '{' }, 'pack-corrupt'],
  ['no alpha', { alpha: '' }, 'pack-corrupt'],
  [
    'another shape than its tensors',
    { shape: sketcherFile.metadata.shape.replace(/"reach": \d+/, '"reach": 1') },
    'pack-corrupt',
  ],
  [
    'heads that the kernels cannot take',
    { shape: sketcherFile.metadata.shape.replace(/"heads": \d+/, '"heads": 7') },
    'pack-unsupported',
  ],
])('a sketcher with %s is refused', (_, changes, code) => {
  const metadata = { ...sketcherFile.metadata, ...changes };
  expect(() => readSketcher({ ...sketcherFile, metadata })).toThrow(expect.objectContaining({ code }));
});
