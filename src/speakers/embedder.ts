import { withMelBins } from '../audio/log-mel.ts';
import type { AudioWindow } from '../audio/types.ts';
import { embedVoice, VOICE_MEL_BINS, VOICE_STACK } from '../networks/voice.ts';
import type { Backend } from '../ops/ops.ts';
import type { Matrix } from '../ops/weights.ts';
import { readVoiceNetwork } from '../pack/adapter-weights.ts';
import { readSafetensors, type Safetensors } from '../pack/safetensors.ts';
import { fetchAsset } from '../platform/fetch-asset.ts';

/** Gives a vector for every `VOICE_STACK` frames of a window's log-mel. */
export type Embedder = (window: Pick<AudioWindow, 'mel'>) => Promise<Matrix>;

export const fetchVoiceNetwork = (url: string): Promise<Safetensors> =>
  fetchAsset(url, 'the voice network', (bytes) => readSafetensors(bytes, `The voice network at ${url}`));

/** `melBins` is that of the model which the windows were made for. */
export async function compileEmbedder(backend: Backend, file: Safetensors, melBins: number): Promise<Embedder> {
  const weights = readVoiceNetwork(file);
  const program = await backend.compile((ops) => embedVoice(ops, weights));
  return async ({ mel }) => {
    const { rows, data } = withMelBins({ rows: mel.length / melBins, width: melBins, data: mel }, VOICE_MEL_BINS);
    const stacked = { rows: Math.floor(rows / VOICE_STACK), width: VOICE_STACK * VOICE_MEL_BINS, data };
    return (await program.run({ inputs: { mel: stacked } })).vectors;
  };
}
