// The entry point of a helper thread.
import { JobBoard } from './jobs.ts';
import { instantiate } from './kernels.ts';

/** The one message that a helper gets. */
export interface HelperStart {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  board: SharedArrayBuffer;
  scratch: number;
  thread: number;
}

self.onmessage = async ({ data: { module, memory, board, scratch, thread } }: MessageEvent<HelperStart>) => {
  const jobs = new JobBoard(await instantiate(module, memory), scratch, board);
  self.postMessage('ready');
  jobs.serve(thread);
  self.close();
};
