// The encoder's shortcuts on the CPU kernels, against their plain references.
import { afterAll, describe, expect, test } from 'vitest';
import { pairedFeedForward } from '../../src/networks/whisper.ts';
import { backendOn } from '../../src/ops/simd/backend.ts';
import { Machine } from '../../src/ops/simd/machine.ts';
import { expectClose } from '../support/expect-close.ts';
import { createRandom } from '../support/random-weights.ts';
import { referenceEncoderOps } from '../support/reference-ops.ts';
import { attention, BANDS, drifting, merging, testShortcuts } from '../support/shortcuts-suite.ts';

const backends = {
  relaxed: backendOn(await Machine.start(1, { tile: '16-bit' })),
  threaded: backendOn(await Machine.start(3, { tile: 'wide' })),
  plain: backendOn(await Machine.start(2, { build: 'plain' })),
};
afterAll(() => Promise.all(Object.values(backends).map((backend) => backend.dispose())));

const run = async (backend, network, feeds) => (await backend.compileEncoder(network)).run(feeds);

/** Both builds must be near the reference, and the threads and the tile must not change a bit. */
async function check(network, inputs, tolerance) {
  const feeds = { inputs, shortcuts: true };
  const expected = network(referenceEncoderOps(feeds));
  const results = [];
  for (const backend of Object.values(backends)) results.push(await run(backend, network, feeds));
  for (const result of results) {
    for (const name of Object.keys(expected)) expectClose(result[name], expected[name], tolerance, name);
  }
  for (const name of Object.keys(expected)) expectClose(results[1][name], results[0][name], 0, name);
  return results[0];
}

testShortcuts(check);

describe('bands', () => {
  test('a full window', async () => {
    await check(attention([{ side: 112, pool: 4 }], 8), { qkv: createRandom(1).matrix(1499, 24, 2) }, 0.05);
  });

  test('a run without shortcuts has the bits of dense attention', async () => {
    const inputs = { qkv: createRandom(2).matrix(150, 3 * BANDS.length * 8, 2) };
    const { y } = await run(backends.relaxed, attention(BANDS, 8), { inputs });
    const dense = attention(
      BANDS.map(() => null),
      8,
    );
    expectClose(y, (await run(backends.relaxed, dense, { inputs, shortcuts: true })).y, 0);
  });
});

describe('merging', () => {
  test('a run without shortcuts merges nothing', async () => {
    const inputs = drifting(40, 16, 3);
    expect(await run(backends.threaded, merging(16, [2]), { inputs })).toEqual(inputs);
  });

  test('pairing changes a feed-forward network only in a run with shortcuts', async () => {
    const random = createRandom(5);
    const weights = { norm: random.norm(16), up: random.linear(64, 16), down: random.linear(16, 64) };
    const inputs = { x: drifting(40, 16, 0).x };
    const network = (limit) => (ops) => ({
      y: pairedFeedForward(ops, ops.input('x', { maxRows: 1500, width: 16 }), weights, limit),
    });
    const plain = await run(backends.threaded, network(), { inputs, shortcuts: true });
    expect(await run(backends.threaded, network(0.1), { inputs })).toEqual(plain);
    expect(await run(backends.threaded, network(0.1), { inputs, shortcuts: true, unpaired: true })).toEqual(plain);
    expect(await check(network(0.1), inputs, 0.05)).not.toEqual(plain);
  });
});
