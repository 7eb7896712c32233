import type { Backend, Encoder, Feeds } from '../ops/ops.ts';

interface Runnable<Results> {
  run(feeds: Feeds): Promise<Results>;
}

/** Makes the programs that it is given run one at a time, in the order of the calls. */
function createQueue(): <Results>(program: Runnable<Results>) => Runnable<Results> {
  let queue: Promise<unknown> = Promise.resolve();
  return (program) => ({
    run(feeds) {
      const result = queue.then(() => program.run(feeds));
      // The queue must not keep a result alive.
      queue = result.then(
        () => {},
        () => {},
      );
      return result;
    },
  });
}

/**
 * Makes a model's programs take turns. Where waiting is costly, two kinds need not wait for a pass: sketches, so that a
 * batch's come back together, and encodings, so that the next windows' keep the GPU busy.
 */
export function serialize(backend: Backend, encoder: Encoder): { backend: Backend; encoder: Encoder } {
  const queued = createQueue();
  return {
    backend: {
      ...backend,
      compile: async (network, lanesOf) => queued(await backend.compile(network, lanesOf)),
      async compileSketcher(network) {
        const program = await backend.compileSketcher(network);
        return backend.queuesPasses ? program : queued(program);
      },
    },
    encoder: backend.queuesPasses ? createQueue()(encoder) : { ...encoder, ...queued(encoder) },
  };
}
