import { unshared } from 'wasm:peak';

/** The operations (a multiply and an add count as two) of one vector instruction. */
const OPERATIONS = { int8: 32, int16: 16, float: 8 };
const ROUNDS = 200_000;
const TRIES = 40;

export type Arithmetic = keyof typeof OPERATIONS;
export type Peaks = Record<Arithmetic, number>;

/** One thread's best rate in each arithmetic, in billions of operations a second. */
export async function measurePeaks(): Promise<Peaks> {
  const memory = new WebAssembly.Memory({ initial: 1, maximum: 1 });
  const bytes = Uint8Array.from(atob(unshared), (character) => character.charCodeAt(0));
  const { instance } = await WebAssembly.instantiate(bytes, { env: { memory } });
  const loops = instance.exports as Record<Arithmetic, (rounds: number, vectors: number) => void>;
  const peakOf = (arithmetic: Arithmetic): number => {
    const times = Array.from({ length: TRIES }, () => {
      const start = performance.now();
      loops[arithmetic](ROUNDS, 0);
      return performance.now() - start;
    });
    return (8 * ROUNDS * OPERATIONS[arithmetic]) / Math.min(...times) / 1e6;
  };
  return { int8: peakOf('int8'), int16: peakOf('int16'), float: peakOf('float') };
}
