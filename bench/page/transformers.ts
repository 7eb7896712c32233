import { type Engine, importServed, type PeerSpec } from './engine.ts';

const RUNTIME = '/node_modules/onnxruntime-web/dist/ort-wasm-simd-threaded';

let generated = 0;

/** Tokens that transformers.js has decoded in this tab, end marks included. It takes a pass for each. */
export const tokensGenerated = (): number => generated;

/** Loads transformers.js. The variant is a dtype, or the encoder's and the decoder's joined by `+`. */
export async function loadTransformers({ model, variant, decoder = 'wasm' }: PeerSpec): Promise<Engine> {
  const { env, pipeline } = await importServed<typeof import('@huggingface/transformers')>(
    '/node_modules/@huggingface/transformers/dist/transformers.min.js',
  );
  Object.assign(env, { allowRemoteModels: false, allowLocalModels: true, localModelPath: '/peers/' });
  // The files that it would fetch from a CDN.
  const wasmPaths = { mjs: `${RUNTIME}.asyncify.mjs`, wasm: `${RUNTIME}.asyncify.wasm` };
  Object.assign(env.backends.onnx.wasm ?? {}, { wasmPaths, numThreads: navigator.hardwareConcurrency });
  const [encoderType, decoderType = encoderType] = variant.split('+') as ('q8' | 'fp32')[];
  const recognize = await pipeline('automatic-speech-recognition', `${model}/onnx`, {
    dtype: { encoder_model: encoderType, decoder_model_merged: decoderType },
    device: { encoder_model: 'wasm', decoder_model_merged: decoder },
  });
  // Chunks that do not overlap are its fastest way through a long recording.
  const options = { chunk_length_s: 30, stride_length_s: 0, ...(!model.endsWith('.en') && { language: 'en' }) };
  // A streamer gets the prompt first, then each token.
  const streamer = { put: () => generated++, end: () => generated-- };
  Object.assign(options, { streamer });
  return async (samples) => [await recognize(samples, options)].flat()[0].text;
}
