import { asSottoError } from '../../errors.ts';
import type { Runtime } from '../../ops/onnx/runtime.ts';
import { FRAME_SIZE, STATE_SIZE, sileroGraph } from './silero-graph.ts';

/** What the network remembers of a stream. */
export interface SileroState {
  hidden: Float32Array;
  cell: Float32Array;
}

/** Gives a speech probability for each chunk's frames. Any number of streams can share it. */
export type Silero = (
  frames: Float32Array,
  state: SileroState,
) => Promise<{ probabilities: Float32Array; state: SileroState }>;

/** Loads Silero VAD from the URL of its ONNX file. */
export async function loadSilero(loadingRuntime: Promise<Runtime>, url: string): Promise<Silero> {
  const [{ InferenceSession, Tensor }, { model, externalData }] = await Promise.all([loadingRuntime, fetchGraph(url)]);
  const session = await InferenceSession.create(model, { externalData, executionProviders: ['wasm'] }).catch(
    (thrown) => {
      throw asSottoError(
        thrown,
        'backend-failed',
        "Could not start onnxruntime-web; check that Sotto's wasm files are served",
      );
    },
  );
  // The WebGPU build refuses a run while another is under way.
  let turn: Promise<unknown> = Promise.resolve();

  return async (frames, { hidden, cell }) => {
    const run = turn.then(() =>
      session.run({
        frames: new Tensor('float32', frames, [frames.length / FRAME_SIZE, FRAME_SIZE]),
        hidden: new Tensor('float32', hidden, [1, 1, STATE_SIZE]),
        cell: new Tensor('float32', cell, [1, 1, STATE_SIZE]),
      }),
    );
    turn = run.catch(() => {});
    const outputs = await run;
    const [probabilities, nextHidden, nextCell] = session.outputNames.map((name) => outputs[name].data as Float32Array);
    return { probabilities, state: { hidden: nextHidden, cell: nextCell } };
  };
}

async function fetchGraph(url: string) {
  try {
    const response = await fetch(url);
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    return sileroGraph(new Uint8Array(await response.arrayBuffer()));
  } catch (thrown) {
    throw asSottoError(thrown, 'network', `Could not load the voice detector; check that ${url} is served whole`);
  }
}
