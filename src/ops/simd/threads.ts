// Starts helper threads: workers in a browser, and threads of Node for the `sotto` command.
import { script } from 'wasm:helper-script';
import type { HelperStart } from './helper.ts';

const PATIENCE_MS = 2000;

export interface Helper {
  /** Settles when it is at work, or late, or has been refused. */
  isRefused: Promise<boolean>;
  stop(): void;
}

type Spawn = (start: HelperStart, settle: (isRefused: boolean) => void) => Helper['stop'];

const nodeThreads = () => globalThis.process?.getBuiltinModule?.('node:worker_threads');

/** A page needs cross-origin isolation for this. WebKitGTK may call a page isolated and still share no memory. */
export const canShareMemory = (): boolean =>
  typeof SharedArrayBuffer === 'function' && (globalThis.crossOriginIsolated ?? nodeThreads() !== undefined);

let scriptUrl: string | undefined;

const spawnWorker: Spawn = (start, settle) => {
  scriptUrl ??= URL.createObjectURL(new Blob([script], { type: 'text/javascript' }));
  const worker = new Worker(scriptUrl);
  worker.onmessage = () => settle(false);
  worker.onerror = (event) => {
    event.preventDefault();
    settle(true);
  };
  worker.postMessage(start);
  return () => worker.terminate();
};

const spawnInNode: Spawn = (start, settle) => {
  const source = `const self = process.getBuiltinModule('node:worker_threads').parentPort;\n${script}`;
  const thread = new (nodeThreads().Worker)(source, { eval: true, execArgv: [] });
  thread.once('message', () => settle(false)).once('error', () => settle(true));
  thread.postMessage(start);
  thread.unref();
  return () => void thread.terminate();
};

export function startHelper(start: HelperStart): Helper {
  let stop: Helper['stop'] | undefined;
  let timer: ReturnType<typeof setTimeout>;
  const isRefused = new Promise<boolean>((settle) => {
    timer = setTimeout(settle, PATIENCE_MS, false);
    stop = (typeof Worker === 'undefined' ? spawnInNode : spawnWorker)(start, settle);
  });
  return { isRefused: isRefused.catch(() => true).finally(() => clearTimeout(timer)), stop: () => stop?.() };
}
