// Test files share one process, in which each wasm memory reserves gigabytes of address space until it is collected.
// Nothing else prompts that, so a late file could find none left.
import { beforeAll } from 'vitest';

beforeAll(() => globalThis.gc({ type: 'major', execution: 'async', flavor: 'last-resort' }));
