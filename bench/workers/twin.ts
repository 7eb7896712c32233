// A GPU's calls without waiting for a software adapter. Every program runs twice: on WebGPU with nothing launched, and
// on the CPU kernels, whose values steer the decoding. Those values can be recorded, and then replayed at no cost.

import { followThrough } from '../../src/model/pass-results.ts';
import { encode } from '../../src/networks/whisper.ts';
import type { WhisperWeights } from '../../src/networks/whisper-weights.ts';
import type { Backend, DecoderNetwork, DecoderOps, Encoder, Feeds, LanesOf, Program } from '../../src/ops/ops.ts';
import { createSimdBackend } from '../../src/ops/simd/backend.ts';
import { type Speller, spell } from '../../src/ops/spelling.ts';
import { createWebGpuBackend } from '../../src/ops/webgpu/backend.ts';
import { Gpu } from '../../src/ops/webgpu/gpu.ts';
import { laneRows } from '../../src/ops/webgpu/pass.ts';
import { DEFAULT_CHOICES } from '../../src/ops/webgpu/variants.ts';
import type { Matrix } from '../../src/ops/weights.ts';
import { launchNothing, openDevice, openEncoder } from './dry-gpu.ts';

type Answer = Record<string, Matrix>;

/** Keeps answers in order, under a key for each program and window. */
export class Tape {
  readonly #answers = new Map<string, Answer[]>();
  #played?: Map<string, number>;

  /** From now on answers come from the tape, starting at its beginning. */
  rewind(): void {
    this.#played = new Map();
  }

  async answer(key: string, compute: () => Promise<Answer>): Promise<Answer> {
    const answers = this.#answers.get(key) ?? [];
    this.#answers.set(key, answers);
    if (!this.#played) return answers[answers.push(await compute()) - 1];
    const index = this.#played.get(key) ?? 0;
    this.#played.set(key, index + 1);
    if (!answers[index]) throw new Error('The replay asked for something that was not recorded.');
    return answers[index];
  }
}

function stacked(parts: Matrix[]): Matrix {
  const data = Float32Array.from(parts.flatMap((part) => [...part.data]));
  return { rows: data.length / parts[0].width, width: parts[0].width, data };
}

/** The network with one lane's caches and memories in place of those that it names. */
function inLane<Output extends string>(network: DecoderNetwork<Output>, lanesOf: LanesOf, lane: number) {
  return <T>(ops: DecoderOps<T>): Record<Output, T> => {
    const own: DecoderOps<T> = Object.create(null);
    const bound = (name: keyof DecoderOps<T>): unknown => (ops[name] as () => unknown).bind(ops);
    own.attendCache = (qkv, cache, heads) => ops.attendCache(qkv, lanesOf(cache)[lane], heads);
    own.attendMemory = (queries, memory, record) =>
      ops.attendMemory(queries, lanesOf(memory)[lane], record && lanesOf(record)[lane]);
    return network(new Proxy(own, { get: (_, name: keyof DecoderOps<T>) => own[name] ?? bound(name) }));
  };
}

/** What a back end that queues passes would give, from a program for each lane. */
async function runQueued(programOf: (lane: number) => Promise<Program<string>>, feeds: Feeds): Promise<Answer> {
  const { pass, followUps = [], aligned = [0] } = feeds;
  if (!pass) return (await programOf(0)).run({ ...feeds, aligned });
  const busy = [...(pass.lanes ?? [1]).entries()].flatMap(([lane, count]) => (count > 0 ? [lane] : []));
  const steps: Matrix[][] = [[], ...followUps.map(() => [])];
  let first: Answer = {};
  for (const [index, lane] of busy.entries()) {
    const program = await programOf(lane);
    const { first: from, count } = laneRows(feeds, lane, pass.rows.length);
    const own = { rows: pass.rows.slice(from, from + count), scored: Math.min(count, pass.scored), topK: pass.topK };
    const ownFollowUps = followUps.map((followUp, step) => {
      if (followUp.step !== 'accept') return followUp;
      const { start, slot } = followUp.branches[index];
      return { ...followUp, branches: [{ start: start - (step ? index : from), slot }] };
    });
    first = await program.run({ ...feeds, pass: own, aligned, followUps: undefined });
    const passes = await followThrough(own, ownFollowUps, async (next, step) =>
      step ? (await program.run({ pass: next, aligned: [0] })).choices : first.choices,
    );
    for (const [step, { choices }] of passes.entries()) steps[step].push(choices);
  }
  return { ...first, choices: stacked(steps.flat()) };
}

/** What `compileOpening` would give, from a sketcher and a decoder. */
function opening<Output extends string>(sketcher: Program<'frames'>, speller: Speller, decoder: Program<Output>) {
  return {
    async run({ inputs, pass, aligned, spelled = 0 }: Feeds) {
      const { frames } = await sketcher.run({ inputs });
      const tokens = spell(frames, speller, spelled);
      const rows = pass?.rows.map((row, at, { length }) => ({
        ...row,
        token: tokens[at - length + spelled] ?? row.token,
      }));
      const results = await decoder.run({ pass: pass && rows && { ...pass, rows }, aligned });
      return { frames, tokens: { rows: tokens.length, width: 1, data: Float32Array.from(tokens) }, ...results };
    },
  };
}

/** A window's name, from a few of its values. */
const fingerprint = ({ data }: Matrix): string => [1, 2, 3, 4, 5].map((part) => data[(data.length * part) >> 3]).join();

export async function openTwin(weights: WhisperWeights, tape?: Tape): Promise<{ backend: Backend; encoder: Encoder }> {
  launchNothing();
  const device = await openDevice();
  const counted = createWebGpuBackend({ gpu: new Gpu(device), choices: DEFAULT_CHOICES });
  const computing = await createSimdBackend({ threads: navigator.hardwareConcurrency });
  const dryEncoder = await openEncoder(device, weights);
  // A GPU's encoder takes no shortcuts.
  const realEncoder = await computing.compileEncoder<'features'>((ops) =>
    encode(ops, { ...weights, shortcuts: undefined }),
  );
  /** By the GPU's buffer of features: which window they are of, and their true values. */
  const windows = new WeakMap<object, { name: string; features(): Promise<Matrix> }>();
  let programs = 0;

  function twin<Output extends string>(dry: Program<Output>, compile: (lane: number) => Promise<Program<Output>>) {
    const [id, compiled]: [number, Promise<Program<Output>>[]] = [programs++, []];
    const programOf = (lane: number): Promise<Program<Output>> => {
      compiled[lane] ??= compile(lane);
      return compiled[lane];
    };
    async function run(feeds: Feeds): Promise<Answer> {
      const given = feeds.inputs?.features;
      const window = given && 'buffer' in given ? windows.get(given.buffer) : undefined;
      const compute = async (): Promise<Answer> => {
        const features = given && window && { features: { ...(await window.features()), rows: given.rows } };
        return runQueued(programOf, { ...feeds, inputs: { ...feeds.inputs, ...features } });
      };
      await dry.run(feeds);
      return tape ? tape.answer(`${id} ${window?.name}`, compute) : compute();
    }
    return { run } as Program<Output>;
  }

  return {
    backend: {
      ...counted,
      // The CPU kernels compile a lane when it is first used.
      rereadsWeights: true,
      compile: async (network, lanesOf) =>
        twin(await counted.compile(network, lanesOf), (lane) =>
          computing.compile(lanesOf ? inLane(network, lanesOf, lane) : network),
        ),
      compileSketcher: async (network) =>
        twin(await counted.compileSketcher(network), () => computing.compileSketcher(network)),
      async compileOpening(sketcher, speller, decoder) {
        const dry = await counted.compileOpening?.(sketcher, speller, decoder);
        if (!dry) throw new Error('WebGPU has no opening program.');
        return twin(dry, async () =>
          opening(await computing.compileSketcher(sketcher), speller, await computing.compile(decoder)),
        );
      },
    },
    encoder: {
      async run(feeds) {
        const { features } = await dryEncoder.run(feeds);
        let encoded: Promise<Matrix> | undefined;
        const encodeOnce = (): Promise<Matrix> => {
          encoded ??= realEncoder.run(feeds).then((real) => real.features);
          return encoded;
        };
        const name = fingerprint(feeds.inputs?.mel as Matrix);
        if ('buffer' in features) windows.set(features.buffer, { name, features: encodeOnce });
        return { features };
      },
    },
  };
}
