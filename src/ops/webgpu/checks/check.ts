// Runs a trial on the device and on the plain reference, and compares the two.
import { messageOf } from '../../../errors.ts';
import { nextPass } from '../../follow-up.ts';
import type { DecoderNetwork, Feeds, FollowUp, Pass, Program, SketcherNetwork } from '../../ops.ts';
import { createReferenceBackend } from '../../reference/backend.ts';
import { referenceIntegerOps } from '../../reference/integers.ts';
import { largest, rowOf } from '../../reference/matrices.ts';
import type { Matrix } from '../../weights.ts';
import { Buffers } from '../buffers.ts';
import { CompileFailure, type Gpu } from '../gpu.ts';
import { integerOps } from '../integer-ops.ts';
import { type Context, compile, record } from '../program.ts';
import { syntheticLayer, syntheticMatrix } from '../synthetic.ts';
import type { Choices } from '../variants.ts';
import type { Trial } from './trials.ts';

type Results = Record<string, Matrix>;

/** Says how far off the device's results are, or nothing if they are right. */
export type Check = (context: Context) => Promise<string | undefined>;

/** The worst cell's error. */
function errorOf(actual: Results, expected: Results, isAbsolute?: boolean): number {
  const errors = Object.entries(expected).flatMap(([name, wanted]) => {
    if (actual[name].data.length !== wanted.data.length) return [Infinity];
    return Array.from({ length: wanted.rows }, (_, row) => {
      const [got, own] = [rowOf(actual[name], row), rowOf(wanted, row)];
      const size = isAbsolute ? 1 : Math.max(1, largest(own.map(Math.abs)));
      return largest(own.map((value, at) => Math.abs(got[at] - value))) / size;
    });
  });
  return largest(errors);
}

const faultOf = (error: number, tolerance: number): string | undefined =>
  error <= tolerance ? undefined : `off by ${error.toPrecision(2)}`;

async function runAll(program: Program<string>, runs: Feeds[]): Promise<Results[]> {
  const results: Results[] = [];
  for (const feeds of runs) results.push(await program.run(feeds));
  return results;
}

/** The reference runs only once, however many variants are compared with it. */
function checkOf(
  { runs, tolerance, isAbsolute }: Trial<unknown>,
  onDevice: (context: Context) => Promise<Program<string>>,
  reference: () => Promise<Program<string>>,
): Check {
  let expecting: Promise<Results[]> | undefined;
  return async (context) => {
    const running = onDevice(context).then((program) => runAll(program, runs));
    expecting ??= reference().then((program) => runAll(program, runs));
    const [actual, expected] = await Promise.all([running, expecting]);
    return faultOf(largest(expected.map((own, run) => errorOf(actual[run], own, isAbsolute))), tolerance);
  };
}

export const inFloats = (trial: Trial<DecoderNetwork<string>>): Check =>
  checkOf(
    trial,
    (context) => compile(context, trial.network),
    () => createReferenceBackend().compile(trial.network),
  );

export const inIntegers = (trial: Trial<SketcherNetwork<string>>): Check =>
  checkOf(
    trial,
    (context) => record(context, (recorder) => trial.network(integerOps(recorder))),
    async () => ({ run: async (feeds) => trial.network(referenceIntegerOps(feeds)) }),
  );

/** Queued passes must give what the same passes give when JavaScript makes them. */
export const followUps: Check = async (context) => {
  // One head of Whisper's width, so that no further pipeline is compiled.
  const [table, cache] = [syntheticLayer(192, 64, 1), { slots: 8, width: 128 }];
  const program = await compile(context, (ops) => {
    const x = ops.embed(table, syntheticMatrix(8, 64, 2), syntheticMatrix(3, 64, 3));
    const logits = ops.linear(ops.scoredRows(ops.attendCache(ops.linear(x, table), cache, 1)), table);
    return { choices: ops.select(logits, new Uint8Array(table.outputs)) };
  });
  const rows = [0, 1, 2].map((slot) => ({
    token: slot,
    position: slot,
    slot,
    visible: [0, 1, 2].slice(0, slot + 1),
    filter: 0,
    probe: 0,
  }));
  const pass: Pass = { rows, scored: 3, topK: 2 };
  const steps: FollowUp[] = [
    { step: 'accept', branches: [{ start: 0, slot: 5 }] },
    { step: 'remask', least: Float32Array.of(1, -20, 0), maskToken: 9 },
  ];
  const errors: number[] = [];
  for (const step of steps) {
    const { choices } = await program.run({ pass, followUps: [step] });
    const next = await program.run({ pass: nextPass(pass, choices, step) });
    const queued = { ...next.choices, data: choices.data.subarray(pass.scored * choices.width) };
    errors.push(errorOf({ choices: queued }, next, true));
  }
  return faultOf(largest(errors), 0);
};

/** Runs `check` with these variants. Returns what was wrong, or undefined if it passed. */
export async function runCheck(gpu: Gpu, choices: Choices, check: Check): Promise<string | undefined> {
  const buffers = new Buffers(gpu.device);
  try {
    const fault = await check({ gpu, buffers, choices });
    return fault && `WRONG: ${fault}`;
  } catch (thrown) {
    // A driver may refuse to compile just one kernel. Any other failure means that the device is unusable.
    if (thrown instanceof CompileFailure) return `FAILED: ${messageOf(thrown)}`;
    throw thrown;
  } finally {
    buffers.dispose();
  }
}
