import type { Backend } from '../ops.ts';
import { Buffers } from './buffers.ts';
import { decoderOps } from './decoder-ops.ts';
import { integerOps } from './integer-ops.ts';
import { spellDraft } from './ops/spell.ts';
import { type Context, compile, record } from './program.ts';

/**
 * The hand-written WGSL back end. Anything that goes wrong on the GPU rejects with 'backend-failed'. Disposing frees
 * every buffer, and leaves the device open.
 */
export function createWebGpuBackend(settings: Omit<Context, 'buffers'>): Backend {
  const context = { ...settings, buffers: new Buffers(settings.gpu.device) };
  return {
    queuesPasses: true,
    compile: (network, lanesOf) => compile(context, network, lanesOf),
    compileSketcher: (network) => record(context, (recorder) => network(integerOps(recorder))),
    compileOpening: (sketcher, speller, decoder) =>
      record(context, (recorder) => {
        const { frames } = sketcher(integerOps(recorder));
        const tokens = spellDraft(recorder, frames, speller);
        return { frames, tokens, ...decoder(decoderOps(recorder)) };
      }),
    dispose: async () => context.buffers.dispose(),
  };
}
