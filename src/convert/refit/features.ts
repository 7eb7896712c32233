// The encoder's output for some clips, which is what the refitted layer reads.
import { logMel } from '../../audio/log-mel.ts';
import { FRAMES_PER_SECOND, framesToEncode, SAMPLE_RATE } from '../../audio/types.ts';
import { STACK } from '../../networks/sketcher.ts';
import { keyBiasFor } from '../../networks/whisper.ts';
import type { WhisperWeights } from '../../networks/whisper-weights.ts';
import type { SimdBackend } from '../../ops/simd/backend.ts';
import type { Matrix } from '../../ops/weights.ts';
import { encoderLayer } from '../encoder-layers.ts';
import type { Clip } from './speech.ts';

/** Each clip's features as the sketcher gets them: whole groups of frames, without the tail. */
export async function encodeClips(
  backend: SimdBackend,
  weights: WhisperWeights,
  clips: readonly Clip[],
  onProgress: (share: number) => void,
): Promise<Matrix[]> {
  const { melBins, encoderLayers, width } = weights.dimensions;
  const frames = clips.map(({ samples }) =>
    framesToEncode(Math.ceil((samples.length * FRAMES_PER_SECOND) / SAMPLE_RATE)),
  );
  const states = clips.map(({ samples }, index) => logMel(samples, melBins, frames[index]));
  for (let layer = 0; layer < encoderLayers; layer++) {
    await backend.borrow(async (borrowed) => {
      const program = await borrowed.compileEncoder((ops) => ({ y: encoderLayer(weights, layer)(ops).y }));
      for (const [index, x] of states.entries()) {
        onProgress((layer + index / states.length) / encoderLayers);
        states[index] = (await program.run({ inputs: { x, keyBias: keyBiasFor(frames[index], weights.tail) } })).y;
      }
    });
  }
  return states.map(({ data }, index) => {
    const rows = frames[index] - (frames[index] % STACK);
    return { rows, width, data: data.subarray(0, rows * width) };
  });
}

/** The rows of the sketcher's input layer, for all these clips. */
export function stackFrames(features: readonly Matrix[]): Matrix {
  const data = new Float32Array(features.reduce((sum, clip) => sum + clip.data.length, 0));
  let offset = 0;
  for (const clip of features) {
    data.set(clip.data, offset);
    offset += clip.data.length;
  }
  const width = STACK * features[0].width;
  return { rows: data.length / width, width, data };
}
