/**
 * The back ends that tests/browser/ops.test.ts checks against the reference.
 * An entry is `{ name, create: () => Promise<Backend> }`.
 */
export const BACKENDS = [];

/** An entry is `{ name, run: (network: EncoderNetwork, feeds: Feeds) => Promise<Record<string, Matrix>> }`. */
export const ENCODERS = [];
