import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import sketcherUrl from '../../adapters/base/sketcher.safetensors?url';
import { sketchLogits } from '../../src/networks/sketcher.ts';
import { ONE } from '../../src/ops/fixed-point.ts';
import type { Backend } from '../../src/ops/ops.ts';
import { exponential, gated, referenceIntegerOps } from '../../src/ops/reference/integers.ts';
import { kernelSource } from '../../src/ops/webgpu/kernel.ts';
import { SOFTWARE_CHOICES } from '../../src/ops/webgpu/variants.ts';
import { readSketcher } from '../../src/pack/adapter-weights.ts';
import { readSafetensors } from '../../src/pack/safetensors.ts';
import parityUrl from '../fixtures/adapters/parity.safetensors?url';
import { expectClose } from '../support/expect-close.ts';
import { createRandom, range } from '../support/random-weights.ts';
import { matrixOf } from '../support/reference-ops.ts';
import { openBackend } from '../support/webgpu.ts';

const open = async (url) => readSafetensors(new Uint8Array(await (await fetch(url)).arrayBuffer()), url);
const [parity, file] = await Promise.all([parityUrl, sketcherUrl].map(open));

test('the polynomials are close to exp and Swish', () => {
  for (const x of range(200).map((step) => 61 * step)) {
    expect(Math.abs(exponential(-x) / 2 ** 15 - Math.exp(-x / ONE))).toBeLessThan(3e-3);
    for (const signed of [x, -x]) {
      expect(Math.abs(gated(signed, signed) - signed / (1 + Math.exp(-signed / ONE))) / ONE).toBeLessThan(5e-3);
    }
  }
});

describe.each(['packed', 'unpacked'])('with the %s dot product', (dot) => {
  let backend: Backend;
  const used = new Set();
  beforeAll(async () => {
    const onProfile = ({ kernels }) => used.add(Object.keys(kernels));
    backend = await openBackend({ choices: { ...SOFTWARE_CHOICES, dot }, onProfile });
  });
  afterAll(() => backend?.dispose());

  async function checked(network) {
    const program = await backend.compileSketcher(network);
    return async (inputs) => {
      const [actual, expected] = [await program.run({ inputs }), network(referenceIntegerOps({ inputs }))];
      for (const [name, own] of Object.entries(expected)) expectClose(actual[name], own, own.isFixed ? 0 : 1e-5, name);
    };
  }

  test('the trained sketcher matches the reference bit for bit, and no float lies before its logits', async () => {
    const weights = readSketcher(file);
    const [rows, width] = parity.tensors.get('features').shape;
    const run = await checked((ops) => ({ logits: sketchLogits(ops, weights) }));
    await run({ features: { rows, width, data: parity.floats('features') } });

    const [input, ...rest] = [...used].at(-1);
    expect([input, rest.length]).toEqual(['integer/round-input', 6]);
    for (const name of rest) {
      const parts = ['integer/keep-levels', dot === 'packed' ? 'lib/dot-packed' : 'integer/dot-plain'];
      const code = kernelSource({ file: name, parts }).replace(/\/\/.*|const NORM_EPSILON.*/g, '');
      expect(code, name).not.toMatch(/f32|f16|vec\df|\d\.\d/);
    }
  });

  test('so does each op, at awkward shapes and with values that saturate', async () => {
    const random = createRandom(3);
    const layer = (outputs) => ({ ...random.linear(outputs, 48), inputScales: random.floats(48, 20, 60) });
    const small = (outputs, gain = 0.1) => {
      const own = layer(outputs);
      return { ...own, scales: own.scales.map((scale) => scale * gain) };
    };
    const [first, qkv, wide, last, norm] = [small(48), small(72, 0.03), small(22), small(14, 0.2), random.norm(48)];
    const sparse = {
      heads: 3,
      seed: 49,
      positions: random.matrix(5, 24),
      positionBias: random.floats(24),
      peaks: [4, 5, 3],
    };
    const depthwise = { weight: random.matrix(9, 11), bias: random.floats(11), peaks: random.floats(11, 1, 5) };
    last.bias[0] = last.bias[7] = 25;
    const run = await checked((ops) => {
      const x = ops.linear(ops.joinRows(ops.input('x', { maxRows: 1500, width: 24 }), 2), first, {
        activation: 'swish',
      });
      const normed = ops.layerNorm(x, norm, { residual: ops.layerNorm(x, norm), weight: 3.16 });
      return {
        normed,
        attended: ops.attendSparse(ops.linear(x, qkv), sparse),
        convolved: ops.convolveGated(ops.linear(x, wide), depthwise),
        frames: ops.readCtc(ops.linear(normed, last), 2),
      };
    });
    for (const rows of [2, 5, 43, 131, 1500]) await run({ x: random.matrix(rows, 24, 2) });
    await run({ x: random.matrix(40, 24, 1e4) });
    await run({ x: matrixOf(140, 24, () => 0) });
  });
});
