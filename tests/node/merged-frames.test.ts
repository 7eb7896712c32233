import { expect, test } from 'vitest';
import { Encodings, withSketcherInputs } from '../../src/model/encodings.ts';
import { byFrame, byRow } from '../../src/model/merged-frames.ts';
import { keyBiasFor } from '../../src/networks/whisper.ts';
import { range } from '../support/random-weights.ts';
import { matrixOf } from '../support/reference-ops.ts';

const tail = { frames: [128, 1000] };
const counting = (rows) => matrixOf(rows, 1, (row) => row);

/** An encoder whose shortcuts merge frames 0 to 2, and frames 4 and 5. Each row of its features holds its number. */
const encoder = {
  async run({ inputs: { keyBias }, shortcuts }) {
    const data = shortcuts ? Float32Array.from([Math.log(3), 0, Math.log(2), ...keyBias.data.slice(6)]) : keyBias.data;
    return { features: counting(data.length), keyBias: { rows: data.length, width: 1, data } };
  },
};
const encode = (frames, fewestShortcutFrames = undefined) =>
  new Encodings(encoder, { tail, fewestShortcutFrames }, 0).take(counting(2 * frames));

test('a window under 10 s takes no shortcuts, unless the pack says so', async () => {
  expect([(await encode(199, 200)).features.rows, (await encode(200, 200)).features.rows]).toEqual([201, 199]);
  expect(await encode(499)).toEqual({ features: counting(501), keyBias: keyBiasFor(499, tail), frames: 499 });
});

test('a window that was encoded ahead is encoded again if it is wanted unpaired, and the next ones follow', async () => {
  const runs = [];
  const run = async (feeds) => {
    runs.push(feeds.unpaired);
    return { features: matrixOf(1, 1, () => Number(feeds.unpaired)) };
  };
  const encodings = new Encodings({ run }, { tail }, 2);
  for (const mel of [counting(2), counting(4)]) {
    encodings.expect(mel);
    expect([...(await encodings.take(mel, true)).features.data]).toEqual([1]);
  }
  expect(runs).toEqual([false, true, true]);
});

test('the sketcher gets a row for each frame, and none of the tail', async () => {
  const read = async ({ features }) => [...features.data.subarray(0, features.rows)];
  expect(await withSketcherInputs(await encode(501), read)).toEqual([0, 0, 0, 1, 2, 2, ...range(494, 3)]);
});

test("a pass's keys become rows", async () => {
  const audio = await encode(500);
  const echo = async (pass) => ({ passes: [{ pass }] });
  const ranges = [{ first: 1, count: 4 }, undefined, { first: 5, count: 1 }, { first: 498, count: 3 }];
  const { passes } = await byFrame(echo, () => audio)({ rows: ranges.map((keys) => ({ keys })) }, {});
  expect(passes[0].pass.rows.map(({ keys }) => keys)).toEqual([
    { first: 0, count: 3 },
    undefined,
    { first: 2, count: 1 },
    { first: 495, count: 2 },
  ]);
});

test("an adapter's inputs are those of each row's first frame, and then of the tail", async () => {
  const { hints } = byRow((rows) => ({ hints: counting(rows) }), await encode(500));
  expect([...hints.data]).toEqual([0, 3, 4, ...range(496, 6)]);
});
