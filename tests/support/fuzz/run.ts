// `tsx tests/support/fuzz/run.ts TARGET COUNT [FIRST SEED]` prints a line of JSON for each case, after its seed.
import { writeSync } from 'node:fs';
import '../../../scripts/register-kernels.ts';
import { SottoError } from '../../../src/errors.ts';
import { randomFrom } from './mutate.ts';

// Imported late, since the reader's kernels need the hooks above.
const { TARGETS } = await import('./targets.ts');

const [target, count, first = 1] = process.argv.slice(2);
const makeCase = TARGETS[target]();
// Libraries remark on damaged files.
console.warn = console.error = () => {};

for (let seed = Number(first); seed < Number(first) + Number(count); seed++) {
  const work = makeCase(randomFrom(seed));
  // Written first, so that a case which never ends is known.
  writeSync(1, `{"seed":${seed},`);
  const [before, buffers] = [process.cpuUsage(), process.memoryUsage().arrayBuffers];
  let outcome = 'result';
  try {
    await work();
  } catch (thrown) {
    outcome =
      thrown instanceof SottoError && thrown.code !== 'internal' ? 'refusal' : String(thrown?.stack).slice(0, 300);
  }
  const seconds = process.cpuUsage(before).user / 1e6;
  const megabytes = Math.round((process.memoryUsage().arrayBuffers - buffers) / 1e6);
  writeSync(1, `${JSON.stringify({ outcome, seconds, megabytes }).slice(1)}\n`);
}
process.exit();
