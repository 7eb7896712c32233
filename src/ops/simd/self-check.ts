import { SottoError } from '../../errors.ts';
import type { Backend } from '../ops.ts';

const SIZE = 32;
/** Enough for every shape of tile. */
const ROWS = 5;

/** Both extremes, and small values between. The kernels round such rows, and such weights, without loss. */
function levelAt(index: number, largest: number): number {
  if (index % SIZE < 4) return index % (3 * SIZE) < SIZE ? largest : -largest;
  return ((index * 89) % 23) - 11;
}

/** Multiplies whole numbers, for which a linear layer is exact, and throws unless every sum is right. */
export async function checkKnownAnswer(backend: Backend): Promise<void> {
  const values = Int8Array.from({ length: SIZE * SIZE }, (_, index) => levelAt(index, 63));
  const layer = { outputs: SIZE, inputs: SIZE, values, scales: new Float32Array(SIZE).fill(1) };
  const x = {
    rows: ROWS,
    width: SIZE,
    data: Float32Array.from({ length: ROWS * SIZE }, (_, index) => levelAt(index, 127)),
  };
  const program = await backend.compile((ops) => ({
    y: ops.linear(ops.input('x', { maxRows: ROWS, width: SIZE }), layer),
  }));
  const { y } = await program.run({ inputs: { x } });

  const rowOf = (row: number): number[] => [...x.data.subarray(row * SIZE, (row + 1) * SIZE)];
  const expected = (cell: number): number =>
    rowOf(Math.floor(cell / SIZE)).reduce((sum, value, at) => sum + value * values[(cell % SIZE) * SIZE + at], 0);
  if (y.data.some((sum, cell) => sum !== expected(cell))) {
    throw new SottoError(
      'backend-failed',
      'The CPU kernels gave a wrong answer in this browser. Update it, or try another.',
    );
  }
}
