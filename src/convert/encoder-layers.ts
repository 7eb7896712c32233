import { WINDOW_FRAMES } from '../audio/types.ts';
import { type EncoderModel, encode } from '../networks/whisper.ts';
import type { EncoderNetwork, EncoderOps } from '../ops/ops.ts';

function override<T>(ops: EncoderOps<T>, changes: Partial<EncoderOps<T>>): EncoderOps<T> {
  return new Proxy(ops, { get: (target, key: keyof EncoderOps<T>) => changes[key] ?? target[key]?.bind(target) });
}

/**
 * One layer of the encoder as a network of its own, so that a large model need not fit in wasm's memory whole. Its
 * input `x` is the log-mel for the first layer, and the `y` of the layer before for any other. The last layer's `y` is
 * the encoder's output. `attended` is what its feed-forward network is given.
 */
export function encoderLayer(
  { dimensions, encoder, tail }: EncoderModel,
  index: number,
): EncoderNetwork<'qkv' | 'attended' | 'y'> {
  return <T>(ops: EncoderOps<T>) => {
    const seen = {} as Record<'qkv' | 'attended' | 'stream', T>;
    const streamShape = { maxRows: WINDOW_FRAMES, width: dimensions.width };
    const skipStem: Partial<EncoderOps<T>> = {
      convolveGelu: (x) => x,
      addPositions: (x) => x,
    };
    const watched = override(ops, {
      ...(index > 0 && skipStem),
      input: (name, shape) =>
        name === 'mel' ? ops.input('x', index > 0 ? streamShape : shape) : ops.input(name, shape),
      attend(qkv, heads, ownTail) {
        seen.qkv = qkv;
        return ops.attend(qkv, heads, ownTail);
      },
      linear(x, layer, options) {
        if (layer === encoder.layers[index].feedForward.up) seen.attended = x;
        return ops.linear(x, layer, options);
      },
      layerNorm(x, norm) {
        seen.stream = x;
        return ops.layerNorm(x, norm);
      },
    });
    const { features } = encode(watched, {
      dimensions,
      encoder: { ...encoder, layers: [encoder.layers[index]] },
      tail: tail && { ...tail, keysValues: [tail.keysValues[index]] },
    });
    return { qkv: seen.qkv, attended: seen.attended, y: index < dimensions.encoderLayers - 1 ? seen.stream : features };
  };
}
