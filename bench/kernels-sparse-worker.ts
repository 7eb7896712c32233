// Times one layer of ProbSparse attention against the encoder's dense attention, at the sketcher's shape.
import { STACK } from '../src/networks/sketcher.ts';
import { type Program, sparseCount } from '../src/ops/ops.ts';
import { backendOn } from '../src/ops/simd/backend.ts';
import { Machine } from '../src/ops/simd/machine.ts';
import { syntheticMatrix } from '../src/ops/webgpu/synthetic.ts';
import { timeStage } from './kernels-timing.ts';

/** The two attentions' times in their kernels, for one length. */
export interface Comparison {
  frames: number;
  rows: number;
  chosen: number;
  sparseMs: number;
  denseMs: number;
}

const FRAMES = [250, 500, 1000, 1500, 3000, 6000];
const [WIDTH, HEADS, REACH] = [192, 4, 32];
const REPEATS = 9;

async function compare(threads: number): Promise<Comparison[]> {
  const machine = await Machine.start(threads);
  const backend = backendOn(machine);
  const shape = { maxRows: Math.max(...FRAMES) / STACK, width: 3 * WIDTH };
  const qkv = syntheticMatrix(shape.maxRows, shape.width, 1);
  const positions = syntheticMatrix(2 * REACH + 1, WIDTH, 2);
  const attention = { heads: HEADS, seed: 0, positions, positionBias: syntheticMatrix(1, WIDTH, 3).data };
  const sparse = await backend.compileSketcher((ops) => ({ y: ops.attendSparse(ops.input('qkv', shape), attention) }));
  const dense = await backend.compileEncoder((ops) => ({ y: ops.attend(ops.input('qkv', shape), HEADS) }));

  async function time(program: Program<'y'>, rows: number): Promise<number> {
    const { kernels } = await timeStage(machine, '', REPEATS, () => program.run({ inputs: { qkv: { ...qkv, rows } } }));
    return Object.values(kernels).reduce((sum, { ms }) => sum + ms, 0);
  }

  // The browser optimizes a kernel only after it has run for a while.
  for (const program of [sparse, dense]) await time(program, shape.maxRows / 2);
  const comparisons: Comparison[] = [];
  for (const frames of FRAMES) {
    const rows = frames / STACK;
    const [sparseMs, denseMs] = [await time(sparse, rows), await time(dense, rows)];
    comparisons.push({ frames, rows, chosen: sparseCount(rows), sparseMs, denseMs });
  }
  await backend.dispose();
  return comparisons;
}

self.onmessage = ({ data }: MessageEvent<number>) => compare(data).then(self.postMessage, reportError);
