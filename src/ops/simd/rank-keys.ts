import { bestKeys, keysOf, queryLevel } from '../host.ts';
import { KEY_ZERO, MAX_RANKED_KEYS, SHORTLIST } from '../ops.ts';
import { roundUp } from './kernels.ts';
import type { Machine } from './machine.ts';
import { type Plan, type Tensor, tensorOf } from './plan.ts';

/** As in wasm/keys.ts. */
const GROUP = 16;
const KEYS_A_TASK = 512;

/** See `DecoderOps.rankKeys`. */
export function rankKeys(machine: Machine, plan: Plan, queries: Tensor): Tensor {
  const { heap } = machine;
  const { width } = queries;
  const packed = tensorOf(roundUp(queries.maxRows, GROUP), width / 4);
  const offsets = tensorOf(packed.maxRows, 1);
  const keys = tensorOf(MAX_RANKED_KEYS + 1, width / 4);
  const scores = tensorOf(MAX_RANKED_KEYS + 1, 1);
  const out = tensorOf(SHORTLIST, 2);

  plan.add([queries, packed, offsets, keys, scores, out], (feeds) => {
    const { bytes, floats, words } = heap;
    const fed = keysOf(feeds, width);
    const [count, groups] = [fed.length / width, Math.ceil(queries.rows / GROUP)];
    bytes.set(new Int8Array(fed.buffer, fed.byteOffset, fed.length), keys.address);
    for (let row = 0; row < groups * GROUP; row++) {
      // The last query fills its group.
      const from = (queries.address + Math.min(row, queries.rows - 1) * queries.stride) / 4;
      const to = packed.address + (row - (row % GROUP)) * width + 4 * (row % GROUP);
      let sum = 0;
      for (let column = 0; column < width; column++) {
        const level = queryLevel(floats[from + column]);
        bytes[to + (column & ~3) * GROUP + (column & 3)] = level;
        sum += level;
      }
      words[offsets.address / 4 + row] = -KEY_ZERO * sum;
    }
    // biome-ignore format: grouped as keys, queries and output
    machine.run('scoreKeys', Math.ceil(count / KEYS_A_TASK), [
      keys.address, count, KEYS_A_TASK, width,
      packed.address, offsets.address, groups, scores.address,
    ]);
    const best = bestKeys(heap.floatsAt(scores.address, count));
    out.rows = best.rows;
    floats.set(best.data, out.address / 4);
  });
  return out;
}
