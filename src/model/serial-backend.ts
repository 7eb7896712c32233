import type { Backend, DeviceMatrix, EncoderNetwork, Program } from '../ops/ops.ts';
import type { Matrix } from '../ops/weights.ts';

export type EncoderCompiler = <Output extends string>(
  network: EncoderNetwork<Output>,
) => Promise<Program<Output, Matrix | DeviceMatrix>>;

/**
 * Makes all programs from these compilers run one at a time, in the order of the calls. Where waiting is costly, sketches
 * go without a turn, so that the windows of a batch wait for theirs together.
 */
export function serialize(
  backend: Backend,
  compileEncoder: EncoderCompiler,
): { backend: Backend; compileEncoder: EncoderCompiler } {
  let queue: Promise<unknown> = Promise.resolve();
  function queued<Output extends string, Result>(program: Program<Output, Result>): Program<Output, Result> {
    return {
      run(feeds) {
        const result = queue.then(() => program.run(feeds));
        // The queue must not keep a result alive.
        queue = result.then(
          () => {},
          () => {},
        );
        return result;
      },
    };
  }
  return {
    backend: {
      ...backend,
      compile: async (network, lanesOf) => queued(await backend.compile(network, lanesOf)),
      async compileSketcher(network) {
        const program = await backend.compileSketcher(network);
        return backend.queuesPasses ? program : queued(program);
      },
    },
    compileEncoder: async (network) => queued(await compileEncoder(network)),
  };
}
