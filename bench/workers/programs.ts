import { createDecoderState, decode, encode, rememberAudio } from '../../src/networks/whisper.ts';
import type { WhisperWeights } from '../../src/networks/whisper-weights.ts';
import type { Program } from '../../src/ops/ops.ts';
import type { SimdBackend } from '../../src/ops/simd/backend.ts';

/** Whisper's stages, each as a program that can be timed by itself. No token is banned. */
export async function compileStages(
  backend: SimdBackend,
  weights: WhisperWeights,
): Promise<{ encoder: Program<'features'>; remember: Program<never>; decoder: Program<'best'> }> {
  const { vocabulary, textPositions } = weights.dimensions;
  const state = createDecoderState(weights, textPositions);
  const encoder = await backend.compileEncoder<'features'>((ops) => encode(ops, weights));
  const remember = await backend.compile((ops) => rememberAudio(ops, weights, state));
  const banned = new Uint8Array(vocabulary);
  const decoder = await backend.compile((ops) => ({ best: ops.select(decode(ops, weights, state), banned) }));
  return { encoder, remember, decoder };
}
