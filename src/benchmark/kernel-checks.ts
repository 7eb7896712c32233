import { messageOf } from '../errors.ts';
import { nextPass } from '../ops/follow-up.ts';
import type { DecoderNetwork, Feeds, FollowUp, Pass, SketcherNetwork } from '../ops/ops.ts';
import { createReferenceBackend } from '../ops/reference/backend.ts';
import { referenceIntegerOps } from '../ops/reference/integers.ts';
import { largest, rowOf } from '../ops/reference/matrices.ts';
import { Buffers } from '../ops/webgpu/buffers.ts';
import type { Gpu } from '../ops/webgpu/gpu.ts';
import { integerOps } from '../ops/webgpu/integer-ops.ts';
import { type Context, compile, record } from '../ops/webgpu/program.ts';
import { syntheticLayer, syntheticMatrix } from '../ops/webgpu/synthetic.ts';
import { type Choices, candidatesOn, DECISIONS, MATMULS } from '../ops/webgpu/variants.ts';
import type { Matrix } from '../ops/weights.ts';
import type { Row } from './report.ts';
import { attentionTrial, matmulTrial, otherOpsTrial, retrievalTrial, sketcherTrial, type Trial } from './trials.ts';

type Results = Record<string, Matrix>;
type Check = (context: Context) => Promise<string>;

/** The worst cell's error, as a share of its row's size. */
function errorOf(actual: Results, expected: Results): number {
  const errors = Object.entries(expected).flatMap(([name, wanted]) => {
    if (actual[name].data.length !== wanted.data.length) return [Infinity];
    return Array.from({ length: wanted.rows }, (_, row) => {
      const [got, own] = [rowOf(actual[name], row), rowOf(wanted, row)];
      const size = Math.max(1, largest(own.filter((value) => value > -1e20).map(Math.abs)));
      return largest(own.map((value, at) => Math.abs(got[at] - value))) / size;
    });
  });
  return largest(errors);
}

async function verdict({ runs, tolerance }: Trial<unknown>, run: (feeds: Feeds) => Promise<[Results, Results]>) {
  let error = 0;
  for (const feeds of runs) error = Math.max(error, errorOf(...(await run(feeds))));
  return error <= tolerance ? 'right' : `WRONG: off by ${error.toPrecision(2)}`;
}

const inFloats =
  (trial: Trial<DecoderNetwork<string>>): Check =>
  async (context) => {
    const [program, oracle] = [
      await compile(context, trial.network),
      await createReferenceBackend().compile(trial.network),
    ];
    return verdict(trial, async (feeds) => [await program.run(feeds), await oracle.run(feeds)]);
  };

const inIntegers =
  (trial: Trial<SketcherNetwork<string>>): Check =>
  async (context) => {
    const program = await record(context, (recorder) => trial.network(integerOps(recorder)));
    return verdict(trial, async (feeds) => [await program.run(feeds), trial.network(referenceIntegerOps(feeds))]);
  };

/** A queued pass must give what the same pass gives when JavaScript makes it. */
const followUps: Check = async (context) => {
  const [table, cache] = [syntheticLayer(48, 16, 1), { slots: 8, width: 32 }];
  const program = await compile(context, (ops) => {
    const x = ops.embed(table, syntheticMatrix(8, 16, 2), syntheticMatrix(3, 16, 3));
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
  return verdict(
    { network: undefined, runs: steps.map((step) => ({ pass, followUps: [step] })), tolerance: 0 },
    async (feeds) => {
      const { choices } = await program.run({ pass });
      const next = (await program.run({ pass: nextPass(pass, choices, feeds.followUps?.[0] ?? steps[0]) })).choices;
      const both = { ...choices, rows: choices.rows + next.rows, data: Float32Array.of(...choices.data, ...next.data) };
      return [await program.run(feeds), { choices: both }];
    },
  );
};

function checksOn(device: GPUDevice): { kernel: string; choices: object; check: Check }[] {
  const offered = new Set(DECISIONS.flatMap((decision) => candidatesOn(device, decision)));
  const matmuls = Object.keys(MATMULS).filter((name) => offered.has(name));
  const withEachDot = candidatesOn(device, 'dot').flatMap((dot) => [
    ...matmuls.map((name) => ({
      kernel: `matmul, ${name}, ${dot}`,
      choices: { dot, oneRow: name, fewRows: name, manyRows: name },
      check: inFloats(matmulTrial()),
    })),
    {
      kernel: `embedding, denoiser, convolution, selection, ${dot}`,
      choices: { dot },
      check: inFloats(otherOpsTrial()),
    },
    { kernel: `integer sketcher, ${dot}`, choices: { dot }, check: inIntegers(sketcherTrial('logits')) },
  ]);
  return [
    ...withEachDot,
    ...candidatesOn(device, 'attendMemory').map((attendMemory) => ({
      kernel: `attention, ${attendMemory}`,
      choices: { attendMemory },
      check: inFloats(attentionTrial()),
    })),
    { kernel: 'CTC decoding', choices: {}, check: inIntegers(sketcherTrial('frames')) },
    { kernel: 'phrase attention and top-k', choices: {}, check: inFloats(retrievalTrial()) },
    { kernel: 'draft acceptance and remasking', choices: {}, check: followUps },
  ];
}

/** Runs every variant of every kernel that the device offers, and compares it with the plain reference. */
export async function checkKernels(gpu: Gpu, usual: Choices, tell: (step: string) => void): Promise<Row[]> {
  const rows: Row[] = [];
  for (const { kernel, choices, check } of checksOn(gpu.device)) {
    tell(`Checking ${kernel}`);
    const buffers = new Buffers(gpu.device);
    const result = await check({ gpu, buffers, choices: { ...usual, ...choices } }).catch(
      (thrown: unknown) => `FAILED: ${messageOf(thrown)}`,
    );
    buffers.dispose();
    rows.push({ kernel, result });
  }
  return rows;
}
