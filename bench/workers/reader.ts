// Runs in the benchmark's page, and reads the picked file with no model.
import { openRecording } from '../../src/audio/input/open.ts';
import type * as Hosts from '../../src/client/audio-host.ts';
import { decoderUrls } from '../../src/client/decoder-urls.ts';

declare function gc(): void;

const picked = (): Blob => document.querySelector('input')?.files?.[0] ?? new Blob();

/** Opens the picked file, and gives a function that decodes on to a time and tells the state there. */
export async function openPicked(): Promise<(until: number) => Promise<{ seconds: number; heap: number }>> {
  const { blocks } = await openRecording({ kind: 'blob', blob: picked() }, new AbortController().signal, {
    decoders: decoderUrls(),
  });
  let seconds = 0;
  return async (until) => {
    while (seconds < until) {
      const next = await blocks.next();
      if (next.done) throw new Error(`The file ended after ${seconds} s.`);
      seconds += next.value.channels[0].length / next.value.sampleRate;
    }
    gc();
    await new Promise((wake) => setTimeout(wake, 300));
    gc();
    return {
      seconds,
      heap: (performance as unknown as { memory: { usedJSHeapSize: number } }).memory.usedJSHeapSize / 1e6,
    };
  };
}

/** Starts the `AudioHost` of the module at `url`, and gives a function that takes all the picked file's windows from it. */
export async function windowsOfPicked(
  url: string,
  cores: number,
): Promise<() => Promise<{ seconds: number; windows: number; ms: number }>> {
  Object.defineProperty(navigator, 'hardwareConcurrency', { value: cores });
  const { AudioHost }: typeof Hosts = await import(/* @vite-ignore */ url);
  const host = new AudioHost(new AbortController().signal);
  await host.start();
  return async () => {
    const started = performance.now();
    const reader = host.readFile({ kind: 'blob', blob: picked() }, 80);
    for (let windows = 0; ; ) {
      const { window, done, position } = await reader.next();
      if (window) windows++;
      if (!done) continue;
      reader.close();
      return { seconds: position, windows, ms: performance.now() - started };
    }
  };
}
