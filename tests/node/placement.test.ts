import { expect, test } from 'vitest';
import { timedBudget } from '../../src/decoding/drafting/budget.ts';
import { fastest } from '../../src/workers/fastest.ts';

const speed = (encoder, roundTrip, fixed, perRow) => ({
  encoder,
  memory: encoder / 10,
  pass: { roundTrip, fixed, perRow },
});
const wasm = speed(300, 0, 4, 0.8);
const AUTO = { backend: 'auto', encoder: 'auto' };

test.each([
  ['a quick GPU takes both', speed(30, 2, 1, 0.05), 'webgpu', 'webgpu'],
  ['readbacks of 100 ms leave it the encoder', speed(30, 100, 1, 0.05), 'webgpu', 'wasm'],
  ['but not if it saves less than its readback', speed(250, 100, 1, 0.05), 'wasm', 'wasm'],
  ['a weak GPU takes neither', speed(900, 2, 8, 3), 'wasm', 'wasm'],
])('%s', (_, webgpu, encoder, backend) => {
  expect(fastest(AUTO, { wasm, webgpu }, 'acme')).toMatchObject({ encoder, backend });
});

test('a half that was asked for stays, and the reason tells the two apart', () => {
  const speeds = { wasm, webgpu: speed(30, 2, 1, 0.05) };
  expect(fastest({ ...AUTO, encoder: 'wasm' }, speeds, 'acme').reason).toMatch(
    /^The encoder runs on the processor, as was asked, and the decoder on WebGPU, where it is faster\. .*300 ms to encode.*30 ms to encode.*\(acme\).* 2 ms/,
  );
});

test('without a sketch, masks take the place of queued passes only where rows are cheap and waits are short', () => {
  const maskRowsFor = (roundTrip, perRow) => timedBudget({ roundTrip, fixed: 4, perRow }).maskRows;
  expect([maskRowsFor(0.5, 0.005), maskRowsFor(0.5, 0.1)]).toEqual([64, 8]);
  expect([maskRowsFor(0.5, 2), maskRowsFor(30, 0.005)]).toEqual([0, 0]);
});

test('the longer the wait beside the work, the wider the draft and the longer the queue', () => {
  const budgetFor = (roundTrip, perRow) => timedBudget({ roundTrip, fixed: 2, perRow });
  expect(budgetFor(0.1, 1)).toMatchObject({ rows: 4, queued: 1 });
  expect(budgetFor(2, 0.05)).toMatchObject({ rows: 32, queued: 7 });
  expect(budgetFor(100, 0.05)).toMatchObject({ rows: 64, queued: 31 });
  expect(timedBudget({ roundTrip: 0, fixed: 0, perRow: 0 })).toMatchObject({ rows: 64, queued: 0 });
});
