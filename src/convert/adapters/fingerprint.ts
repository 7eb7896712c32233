// Knows a checkpoint by its weights, whatever format and precision they are stored in.
import { elementsOf, isRecord } from '../../pack/manifest.ts';
import { type StoredTensor, stepAt, valueAt } from '../checkpoint/stored-tensor.ts';
import { tensorNames } from '../checkpoint/tensor-names.ts';
import type { Checkpoint } from '../checkpoint/types.ts';

export const FINGERPRINT_FILE = 'fingerprint.json';
const VERSION = 1;
const SAMPLES = 6;
/** Half a step of bfloat16, the coarsest float type, and of float16 near zero. */
const [RELATIVE_ROUNDING, LEAST_ROUNDING] = [2 ** -8, 2 ** -24];

/** A few values of each tensor. `steps` is there where they were read from integers. */
export interface Fingerprint {
  version: typeof VERSION;
  tensors: Record<string, { shape: number[]; values: number[]; steps?: number[] }>;
}

/** The same places in any tensor of this shape, spread by the golden ratio so that they share no row or column. */
export const sampledPlaces = (shape: readonly number[]): number[] =>
  Array.from({ length: SAMPLES }, (_, index) => Math.floor((((index + 1) * 0.618_033_988_75) % 1) * elementsOf(shape)));

const short = (value: number): number => Number(value.toPrecision(5));

/** `seen` has the values at the sampled places of any tensors that were read already, by name. */
export async function fingerprintOf(
  checkpoint: Checkpoint,
  seen?: ReadonlyMap<string, Float32Array>,
): Promise<Fingerprint> {
  const tensors: Fingerprint['tensors'] = {};
  for (const name of tensorNames(checkpoint)) {
    const tensor = checkpoint.tensor(name) as StoredTensor;
    const atPlaces = (read: typeof valueAt): Promise<number[]> =>
      Promise.all(sampledPlaces(tensor.shape).map((place) => read(tensor, place)));
    const values = Array.from(seen?.get(name) ?? (await atPlaces(valueAt)), short);
    const steps = (await atPlaces(stepAt)).map(short);
    tensors[name] = { shape: tensor.shape, values, ...(steps.some(Boolean) && { steps }) };
  }
  return { version: VERSION, tensors };
}

export const isFingerprint = (json: unknown): json is Fingerprint =>
  isRecord(json) && json.version === VERSION && isRecord(json.tensors);

/** Whether each value differs by no more than storage can have rounded it. Fine-tuning moves some further. */
export function areSameWeights(own: Fingerprint, { tensors }: Fingerprint): boolean {
  if (Object.keys(own.tensors).length !== Object.keys(tensors).length) return false;
  return Object.entries(own.tensors).every(([name, { shape, values, steps }]) => {
    const known = tensors[name];
    if (String(shape) !== String(known?.shape)) return false;
    return values.every((value, at) => {
      const ofFloats = RELATIVE_ROUNDING * Math.max(Math.abs(value), Math.abs(known.values[at])) + LEAST_ROUNDING;
      const ofIntegers = ((steps?.[at] ?? 0) + (known.steps?.[at] ?? 0)) / 2;
      return Math.abs(value - known.values[at]) <= 1.1 * (ofFloats + ofIntegers);
    });
  });
}
