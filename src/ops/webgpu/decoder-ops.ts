import type { DecoderOps } from '../ops.ts';
import { attendCache, attendMemory, memoryLogits, remember } from './ops/attention.ts';
import { convolveGated, layerNorm } from './ops/conformer.ts';
import { adaptedLinear, linear } from './ops/linear.ts';
import { rankKeys } from './ops/rank-keys.ts';
import { embed, input, scoredRows } from './ops/rows.ts';
import { select } from './ops/select.ts';
import type { Recorder, Value } from './recorder.ts';

/** The decoder's ops, which add their dispatches to `recorder`. */
export function decoderOps(recorder: Recorder): DecoderOps<Value> {
  return {
    input: input.bind(null, recorder),
    linear: linear.bind(null, recorder),
    layerNorm: layerNorm.bind(null, recorder),
    convolveGated: convolveGated.bind(null, recorder),
    embed: embed.bind(null, recorder),
    adaptedLinear: adaptedLinear.bind(null, recorder),
    attendCache: attendCache.bind(null, recorder),
    remember: remember.bind(null, recorder),
    attendMemory: attendMemory.bind(null, recorder),
    memoryLogits: memoryLogits.bind(null, recorder),
    scoredRows: scoredRows.bind(null, recorder),
    rankKeys: rankKeys.bind(null, recorder),
    select: select.bind(null, recorder),
  };
}
