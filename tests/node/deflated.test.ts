import { deflateRawSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { packBlocks } from '../../src/ops/blocks.ts';
import { inflateLayers } from '../../src/pack/deflated.ts';
import { createRandom } from '../support/random-weights.ts';

const [OUTPUTS, INPUTS, BITS] = [5, 64, 5];
const random = createRandom(1);
const indices = new Uint8Array(OUTPUTS * INPUTS).map(() => random.below(2 ** BITS));
const codes = new Uint8Array(indices.length / 32).map(() => random.below(8));
const CLASSES = [9, 0, 255, 9, 3];
const sorted = [1, 4, 0, 3, 2].flatMap((row) => [...indices.subarray(row * INPUTS, (row + 1) * INPUTS)]);
const CONTENT = [...CLASSES, ...codes, ...sorted];

/** The layer starts in one shard, and ends in the next. */
function packOf(content, changes = {}) {
  const deflated = new Uint8Array(deflateRawSync(Uint8Array.from(content)));
  const layer = { type: 'deflated', shape: [OUTPUTS, INPUTS], bits: BITS, bytes: deflated.length, shard: 0, offset: 4 };
  const older = { type: 'blocks', shape: [1, 32], bits: 3, fineBlocks: 1, shard: 0, offset: 0 };
  const shards = [Uint8Array.of(1, 2, 3, 4, ...deflated.subarray(0, 50)), deflated.subarray(50)];
  return [{ name: 'toy', tensors: { older, layer: { ...layer, ...changes } } }, shards];
}

test('a deflated layer becomes blocks with its rows in order, and the blocks of an older pack stay', async () => {
  const [stored, storedShards] = packOf(CONTENT);
  const { manifest, shards } = await inflateLayers(stored, storedShards);
  expect(manifest.tensors).toEqual({
    older: stored.tensors.older,
    layer: { type: 'blocks', shape: [OUTPUTS, INPUTS], bits: BITS, shard: 2, offset: 0 },
  });
  expect(shards.slice(0, 2)).toEqual(storedShards);
  expect(new Uint32Array(shards[2].buffer)).toEqual(packBlocks(indices, codes, { bits: BITS, fineBlocks: 0 }).words);
});

test.each([
  ['too short', CONTENT.slice(1), {}, /does not inflate/],
  ['too long', [...CONTENT, 0], {}, /does not inflate/],
  ['cut off', CONTENT, { bytes: 100 }, /does not inflate/],
  ['no stream', CONTENT, { offset: 1 }, /does not inflate/],
  ['beyond the shards', CONTENT, { bytes: 5000 }, /beyond the last shard/],
  ['huge', CONTENT, { shape: [2 ** 30, 64] }, /cannot have shape/],
  ['without bits', CONTENT, { bits: undefined }, /cannot have shape/],
])('a layer that is %s is refused by its name', async (_, content, changes, fault) => {
  const message = expect.stringMatching(new RegExp(`"toy" is damaged: layer .*${fault.source}`));
  await expect(inflateLayers(...packOf(content, changes))).rejects.toMatchObject({ code: 'pack-corrupt', message });
});
