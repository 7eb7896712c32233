import type { InferenceSession, Tensor } from 'onnxruntime-web';
import { asSottoError, SottoError } from '../../errors.ts';
import type { Feeds } from '../ops.ts';
import type { Graph } from './graph.ts';
import type { Runtime } from './runtime.ts';

/** A graph that is ready to run. Its inputs have the names of the matrices that it is fed. */
export interface OnnxSession<Output extends string> {
  run(feeds: Feeds): Promise<Record<Output, Tensor>>;
  release(): Promise<void>;
}

function tensorOf(runtime: Runtime, name: string, { inputs }: Feeds): Tensor {
  const matrix = inputs?.[name];
  if (!matrix || !('data' in matrix)) throw new SottoError('internal', `The input "${name}" is not in memory.`);
  const { data, rows, width } = matrix;
  return new runtime.Tensor('float32', data.subarray(0, rows * width), [rows, width]);
}

/** This is outside `createSession`, so that its closures do not keep the graph's constants alive. */
function wrap<Output extends string>(
  runtime: Runtime,
  session: InferenceSession,
  named: string[][],
): OnnxSession<Output> {
  return {
    async run(feeds) {
      const tensors = Object.fromEntries(session.inputNames.map((name) => [name, tensorOf(runtime, name, feeds)]));
      const results = await session.run(tensors).catch((error: unknown) => {
        throw asSottoError(error, 'backend-failed', 'onnxruntime-web failed while running the model');
      });
      return Object.fromEntries(named.map(([key, name]) => [key, results[name]])) as Record<Output, Tensor>;
    },
    release: () => session.release(),
  };
}

/** Ends a graph with these outputs, and loads it. */
export async function createSession<Output extends string>(
  runtime: Runtime,
  graph: Graph,
  outputs: Record<Output, { name: string }>,
  options: InferenceSession.SessionOptions,
): Promise<OnnxSession<Output>> {
  // Each output gets an `Identity` node, since one value may be several outputs, or be an input too.
  const expose = (name: string): string => graph.output(graph.node('Identity', [name]));
  const named = Object.entries<{ name: string }>(outputs).map(([key, { name }]) => [key, expose(name)]);
  const { model, externalData } = graph.serialize();
  const session = await runtime.InferenceSession.create(model, { externalData, logSeverityLevel: 3, ...options }).catch(
    (error: unknown) => {
      throw asSottoError(error, 'backend-failed', 'onnxruntime-web could not load the model; try a smaller one');
    },
  );
  return wrap(runtime, session, named);
}
