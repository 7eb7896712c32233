import { expect } from 'vitest';
import { BANNED } from '../../src/ops/ops.ts';

/** Checks the shape, and that no cell is off by more than `tolerance` times the size of the expected row (at least 1). */
export function expectClose(actual, expected, tolerance, label = 'matrix') {
  const { rows, width } = expected;
  expect([actual.rows, actual.width, actual.data.length], `${label}: shape`).toEqual([rows, width, rows * width]);
  for (let row = 0; row < rows; row++) {
    const wanted = expected.data.subarray(row * width, (row + 1) * width);
    const size = wanted.reduce((most, value) => (value > BANNED / 2 ? Math.max(most, Math.abs(value)) : most), 1);
    for (const [column, value] of wanted.entries()) {
      const got = actual.data[row * width + column];
      if (Math.abs(got - value) <= tolerance * size) continue;
      expect.fail(`${label}[${row}, ${column}] is ${got}, not ${value}`);
    }
  }
}
