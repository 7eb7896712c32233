import { expect, test } from 'vitest';
import { Encodings } from '../../src/model/encodings.ts';

const melOf = (last) => ({ rows: 4, width: 1, data: Float32Array.of(0, 0, 0, last) });

function open(room) {
  const log = [];
  const encoder = {
    async run({ inputs: { mel } }) {
      const name = mel.data[3];
      log.push(`encoded ${name}`);
      if (name < 0) throw new Error('The device was lost.');
      return { features: { name, release: () => log.push(`released ${name}`) } };
    },
  };
  return { log, encodings: new Encodings(encoder, { tail: { frames: [] } }, room) };
}

test('a window that was expected is encoded once, and known by all of its values', async () => {
  const { log, encodings } = open(2);
  encodings.expect(melOf(1));
  const taken = [await encodings.take(melOf(2)), await encodings.take(melOf(1)), await encodings.take(melOf(1))];
  expect(taken.map(({ features }) => features.name)).toEqual([2, 1, 1]);
  expect(log).toEqual(['encoded 1', 'encoded 2', 'encoded 1']);
});

test("windows that are never taken, as a cancelled job's, make room for later ones", async () => {
  const { log, encodings } = open(2);
  for (const name of [1, 2, 3]) encodings.expect(melOf(name));
  await encodings.take(melOf(3));
  expect(log).toEqual(['encoded 1', 'encoded 2', 'encoded 3', 'released 1']);
});

test('a failure waits for the window to be taken, and without room nothing is encoded early', async () => {
  const [some, none] = [open(1), open(0)];
  for (const { encodings } of [some, none]) encodings.expect(melOf(-1));
  expect(none.log).toEqual([]);
  await expect(some.encodings.take(melOf(-1))).rejects.toThrow('lost');
  expect(some.log).toEqual(['encoded -1']);
});
