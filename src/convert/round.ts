// Rounds a checkpoint to INT8 in steps that follow the order of its files, so that it can be converted as it arrives.
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import { quantize, smoothingScales } from '../ops/quantize.ts';
import { type PartReader, readDecoder, readEncoder } from '../pack/layout.ts';
import { elementsOf } from '../pack/manifest.ts';
import { sampledPlaces } from './adapters/fingerprint.ts';
import { readTensor, type Slice, type StoredTensor, slicesOf } from './checkpoint/stored-tensor.ts';
import { type Checkpoint, invalidCheckpoint } from './checkpoint/types.ts';

const ARCHITECTURE = "Sotto runs checkpoints of Whisper's own architecture, with 30 s windows.";

type Output = Float32Array | Int8Array;

/** Reads one slice of a tensor into the weights. */
export interface RoundingStep {
  slice: Slice;
  /** The arrays that `run` fills. A resumed download restores them from storage instead of running the step. */
  outputs: Output[];
  run(): Promise<void>;
}

export interface Rounding {
  /** They are zeros until the steps have run, and take no memory until then. */
  weights: Omit<WhisperWeights, 'tail'>;
  /** The values that `fingerprintOf` wants of each tensor, which the steps fill in too. */
  samples: Map<string, Float32Array>;
  steps: RoundingStep[];
  /** The memory that the weights will take. */
  bytes: number;
}

function find({ name: path, tensor }: Checkpoint, name: string, shape?: number[]): StoredTensor {
  const found = tensor(name);
  if (!found) throw invalidCheckpoint(path, `has no tensor for ${name}`, ARCHITECTURE);
  if (shape && String(found.shape) !== String(shape)) {
    throw invalidCheckpoint(path, `holds ${name} as [${found.shape}], not [${shape}]`, ARCHITECTURE);
  }
  return found;
}

function checkFinite({ name: path }: Checkpoint, name: string, values: Float32Array): void {
  for (let index = 0; index < values.length; index++) {
    if (!Number.isFinite(values[index])) throw invalidCheckpoint(path, `holds ${values[index]} in ${name}`);
  }
}

/** Checks every tensor's shape, and plans the rounding. It reads only one small tensor. */
export async function planRounding(checkpoint: Checkpoint): Promise<Rounding> {
  const { dimensions, alignmentHeads, files } = checkpoint;
  const steps: RoundingStep[] = [];
  const samples = new Map<string, Float32Array>();

  /** `convert` gives what a slice's values become, in the shape of `outputsOf` that slice. */
  function plan(
    name: string,
    shape: number[],
    outputsOf: (slice: Slice) => Output[],
    convert: (values: Float32Array) => Output[],
  ): void {
    const places = sampledPlaces(shape);
    const sampled = new Float32Array(places.length);
    samples.set(name, sampled);
    for (const slice of slicesOf(find(checkpoint, name, shape))) {
      const outputs = outputsOf(slice);
      const run = async (): Promise<void> => {
        const values = await slice.read('read');
        checkFinite(checkpoint, name, values);
        for (const [index, place] of places.entries()) sampled[index] = values[place - slice.first] ?? sampled[index];
        for (const [index, result] of convert(values).entries()) outputs[index].set(result);
      };
      steps.push({ slice, outputs: [...outputs, sampled], run });
    }
  }

  function floats(name: string, shape: number[]): Float32Array {
    find(checkpoint, name, shape);
    const data = new Float32Array(elementsOf(shape));
    const outputsOf = ({ first, length }: Slice): Output[] => [data.subarray(first, first + length)];
    plan(name, shape, outputsOf, (values) => [values]);
    return data;
  }

  // Only the output projection loses enough to outlier channels to be worth smoothing.
  const smoothing = smoothingScales(await readTensor(find(checkpoint, 'decoder.norm.gain', [dimensions.width])));
  const parts: PartReader = {
    floats,
    size: (name, axis) => find(checkpoint, name).shape[axis],
    linear(name, outputs, inputs) {
      if (inputs % 16) {
        throw invalidCheckpoint(checkpoint.name, `gives ${name} ${inputs} inputs`, 'That must be a multiple of 16.');
      }
      find(checkpoint, `${name}.weight`, [outputs, inputs]);
      const inputScales = name === 'decoder.embedding' ? smoothing : undefined;
      const [values, scales] = [new Int8Array(outputs * inputs), new Float32Array(outputs)];
      const outputsOf = ({ first, length }: Slice): Output[] => [
        values.subarray(first, first + length),
        scales.subarray(first / inputs, (first + length) / inputs),
      ];
      plan(`${name}.weight`, [outputs, inputs], outputsOf, (rows) => {
        const rounded = quantize(rows, inputs, inputScales);
        return [rounded.values, rounded.scales];
      });
      const bias = inputScales ? undefined : floats(`${name}.bias`, [outputs]);
      return { outputs, inputs, values, scales, inputScales, bias };
    },
  };
  const [encoder, decoder] = [readEncoder(parts, dimensions), readDecoder(parts, dimensions)];
  steps.sort(({ slice: a }, { slice: b }) => files.indexOf(a.file) - files.indexOf(b.file) || a.start - b.start);
  const bytes = steps.flatMap(({ outputs }) => outputs).reduce((sum, { byteLength }) => sum + byteLength, 0);
  return { weights: { dimensions, encoder, decoder, alignmentHeads }, samples, steps, bytes };
}
