import { WINDOW_FRAMES } from '../../audio/types.ts';
import { encode } from '../../networks/whisper.ts';
import type { WhisperWeights } from '../../networks/whisper-weights.ts';
import type { EncoderNetwork, EncoderOps } from '../../ops/ops.ts';

/** The parts of a model that the encoder reads before there is a tail. */
export type EncoderModel = Pick<WhisperWeights, 'dimensions' | 'encoder'>;

function override<T>(ops: EncoderOps<T>, changes: Partial<EncoderOps<T>>): EncoderOps<T> {
  return new Proxy(ops, { get: (target, key: keyof EncoderOps<T>) => changes[key] ?? target[key].bind(target) });
}

/**
 * One layer of the encoder as a network of its own, so that a large model need not fit in wasm's memory whole. Its
 * input `x` is the log-mel for the first layer, and the `stream` of the layer before for any other. `features` are
 * the encoder's only at the last layer.
 */
export function encoderLayer(
  { dimensions, encoder }: EncoderModel,
  index: number,
): EncoderNetwork<'qkv' | 'stream' | 'features'> {
  return <T>(ops: EncoderOps<T>) => {
    const seen = {} as Record<'qkv' | 'stream', T>;
    const skipStem: Partial<EncoderOps<T>> = {
      input: () => ops.input('x', { maxRows: WINDOW_FRAMES, width: dimensions.width }),
      convolveGelu: (x) => x,
      addPositions: (x) => x,
    };
    const watched = override(ops, {
      ...(index === 0 ? { input: (_, shape) => ops.input('x', shape) } : skipStem),
      attend(qkv, heads) {
        seen.qkv = qkv;
        return ops.attend(qkv, heads);
      },
      layerNorm(x, norm) {
        seen.stream = x;
        return ops.layerNorm(x, norm);
      },
    });
    const { features } = encode(watched, { dimensions, encoder: { ...encoder, layers: [encoder.layers[index]] } });
    return { ...seen, features };
  };
}
