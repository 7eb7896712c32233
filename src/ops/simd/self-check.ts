import { SottoError } from '../../errors.ts';
import type { Backend } from '../ops.ts';

const SIZE = 32;
/** Enough for both shapes of tile. */
const ROWS = 5;

/** Runs of each extreme, which overflow a processor that sums in 16 bits, and then mixed values. */
function valueAt(index: number): number {
  if (index % SIZE < 8) return index % SIZE < 4 === index % (2 * SIZE) < SIZE ? 127 : -127;
  return ((index * 89) % 255) - 127;
}

/** Multiplies whole numbers, for which a linear layer is exact, and throws unless every sum is right. */
export async function checkKnownAnswer(backend: Backend): Promise<void> {
  const values = Int8Array.from({ length: SIZE * SIZE }, (_, index) => valueAt(index));
  const layer = { outputs: SIZE, inputs: SIZE, values, scales: new Float32Array(SIZE).fill(1) };
  const x = { rows: ROWS, width: SIZE, data: Float32Array.from(values.subarray(0, ROWS * SIZE)) };
  const program = await backend.compile((ops) => ({
    y: ops.linear(ops.input('x', { maxRows: ROWS, width: SIZE }), layer),
  }));
  const { y } = await program.run({ inputs: { x } });

  const rowOf = (row: number): number[] => [...values.subarray(row * SIZE, (row + 1) * SIZE)];
  const expected = (cell: number): number =>
    rowOf(Math.floor(cell / SIZE)).reduce((sum, value, at) => sum + value * values[(cell % SIZE) * SIZE + at], 0);
  if (y.data.some((sum, cell) => sum !== expected(cell))) {
    throw new SottoError(
      'backend-failed',
      'The CPU kernels gave a wrong answer in this browser. Update it, or try another.',
    );
  }
}
