import { type Engine, importServed, type PeerSpec } from './engine.ts';

/** It pins a version of its own. */
const RUNTIME = '/node_modules/@huggingface/transformers/node_modules/onnxruntime-web/dist/ort-wasm-simd-threaded';

const WINDOW_SAMPLES = 30 * 16_000;

let generated = 0;

/** Tokens that transformers.js has decoded in this tab, end marks included. It takes a pass for each. */
export const tokensGenerated = (): number => generated;

/** Loads transformers.js. The variant is a dtype, or the encoder's and the decoder's joined by `+`. */
export async function loadTransformers({
  model,
  variant,
  encoder = 'wasm',
  decoder = 'wasm',
}: PeerSpec): Promise<Engine> {
  const { env, pipeline } = await importServed<typeof import('@huggingface/transformers')>(
    '/node_modules/@huggingface/transformers/dist/transformers.min.js',
  );
  Object.assign(env, { allowRemoteModels: false, allowLocalModels: true, localModelPath: '/peers/' });
  // The files that it would fetch from a CDN.
  const wasmPaths = { mjs: `${RUNTIME}.asyncify.mjs`, wasm: `${RUNTIME}.asyncify.wasm` };
  Object.assign(env.backends.onnx.wasm ?? {}, { wasmPaths, numThreads: navigator.hardwareConcurrency });
  const [encoderType, decoderType = encoderType] = variant.split('+') as ('q4' | 'q8' | 'fp32')[];
  const recognize = await pipeline('automatic-speech-recognition', `${model}/onnx`, {
    dtype: { encoder_model: encoderType, decoder_model_merged: decoderType },
    device: { encoder_model: encoder, decoder_model_merged: decoder },
  });
  const options = model.endsWith('.en') ? {} : { language: 'en' };
  // A streamer gets the prompt first, then each token.
  const streamer = { put: () => generated++, end: () => generated-- };
  Object.assign(options, { streamer });
  // Windows that do not overlap are its fastest way through a long recording. They are cut here because its own
  // chunking looks for an overlap even where there is none, and drops many words.
  return async (samples) => {
    let text = '';
    for (let start = 0; start < samples.length; start += WINDOW_SAMPLES) {
      text += [await recognize(samples.subarray(start, start + WINDOW_SAMPLES), options)].flat()[0].text;
    }
    return text;
  };
}
