import { type Engine, fetchOk, importServed, type PeerSpec } from './engine.ts';

interface Shout {
  FS_createDataFile(folder: string, name: string, data: Uint8Array, read: boolean, write: boolean, own: boolean): void;
  init(modelFile: string, alignmentPreset: string): void;
  transcribe(
    samples: Float32Array,
    language: string,
    threads: number,
    translate: boolean,
    maxSegmentLength: number,
    splitOnWord: boolean,
    suppressNonSpeech: boolean,
    tokenTimestamps: boolean,
  ): void;
}

/** It has no storage of its own, so it gets the kind that the others use. */
async function storedBytes(url: string): Promise<Uint8Array> {
  const cache = await caches.open('whisper.cpp');
  const stored = await cache.match(url);
  if (stored) return new Uint8Array(await stored.arrayBuffer());
  await cache.put(url, await fetchOk(url));
  return storedBytes(url);
}

/** Loads whisper.cpp's wasm build. The variant is a quantization, such as `q8_0`. */
export async function loadWhisperCpp({ model, variant }: PeerSpec): Promise<Engine> {
  const { default: createModule } = await importServed<{ default: (hooks: object) => Promise<Shout> }>(
    '/node_modules/@transcribe/shout/src/shout/shout.wasm.js',
  );
  let deliver: ((text: string) => void) | undefined;
  const ignore = () => {};
  const [shout, weights] = await Promise.all([
    createModule({
      print: console.debug,
      printErr: console.debug,
      onProgress: ignore,
      onNewSegment: ignore,
      onTranscribed: ({ transcription }: { transcription: { text: string }[] }) =>
        deliver?.(transcription.map(({ text }) => text).join('')),
    }),
    storedBytes(`/peers/${model}/ggml/${variant}.bin`),
  ]);
  shout.FS_createDataFile('/', 'model.bin', weights, true, true, true);
  shout.init('model.bin', '');
  return (samples) =>
    new Promise((resolve) => {
      deliver = resolve;
      shout.transcribe(samples, 'en', navigator.hardwareConcurrency, false, 0, false, false, false);
    });
}
