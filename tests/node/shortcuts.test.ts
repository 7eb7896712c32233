import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { onKernels } from '../../src/convert/kernels.ts';
import { chooseBands } from '../../src/convert/shortcuts/bands.ts';
import { SHORTCUTS_REVISION } from '../../src/convert/shortcuts/shipped.ts';
import { createRandom } from '../support/random-weights.ts';
import { matrixOf } from '../support/reference-ops.ts';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

test.each(['tiny', 'base', 'small'])(
  "%s's pack has the shortcuts that come with Sotto, and they are current",
  (name) => {
    const { shortcuts } = readJson(`public/models/${name}/manifest.json`);
    expect(shortcuts).toEqual({ ...readJson(`adapters/${name}/shortcuts.json`), revision: SHORTCUTS_REVISION });
  },
);

test('a head gets the narrowest band that holds the keys it looks at, and none if they are far away', async () => {
  const [rows, headWidth, distances] = [400, 32, [3, 40, 200]];
  const width = distances.length * headWidth;
  const random = createRandom(3);
  const keysValues = matrixOf(rows, 2 * width, () => Math.sign(random.between(-1, 1)));
  // Each query repeats the key that lies its head's distance before it.
  const qkv = matrixOf(rows, 3 * width, (row, at) => {
    if (at >= width) return keysValues.data[row * 2 * width + at - width];
    const key = row - distances[Math.floor(at / headWidth)];
    return 5 * keysValues.data[(key < 0 ? row : key) * 2 * width + at];
  });
  const observation = { qkv, keyBias: matrixOf(rows, 1, () => 0), stream: random.matrix(rows, width, 3) };
  const out = random.linear(width, width);
  const bands = await onKernels(1, 'plain', (backend) => chooseBands(backend, distances.length, out, [observation]));
  expect(bands).toEqual([{ side: 16, pool: 32 }, { side: 48, pool: 32 }, null]);
});
