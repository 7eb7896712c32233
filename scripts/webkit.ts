// Runs WebKitGTK, which has Safari's engine, on a virtual screen.
import { type ChildProcess, execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCommand } from './run.ts';

const VERSIONS = ['webkit2gtk-4.1', 'webkit2gtk-4.0', 'webkitgtk-6.0'];
const BROWSER_FLAGS = ['--autoplay-policy=allow', '--enable-media-stream=true', '--geometry=1280x900'];
const START_MS = 30_000;
const SCRIPT_MS = 240_000;

export interface WebKit {
  goto(url: string): Promise<void>;
  /** Runs the body of an async function in the page, and gives its result. */
  evaluate<Result>(body: string): Promise<Result>;
  /** As a PNG. */
  screenshot(): Promise<Buffer>;
  /** The resident memory of the largest page process, now and at its highest, in MB. */
  memory(): { now: number; peak: number };
  close(): Promise<void>;
}

/** The browser that the driver starts. It is absent on systems other than Linux. */
export function findWebKit(): string | undefined {
  const folders = existsSync('/usr/lib') ? readdirSync('/usr/lib').map((name) => join('/usr/lib', name)) : [];
  const paths = folders.flatMap((folder) => VERSIONS.map((version) => join(folder, version, 'MiniBrowser')));
  return ['WebKitWebDriver', 'Xvfb'].every(hasCommand) ? paths.find(existsSync) : undefined;
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((done) => server.close(done));
  return port;
}

/** The ids of a process and of all that it has started. */
function familyOf({ pid }: ChildProcess): number[] {
  const lines = execFileSync('ps', ['-eo', 'pid=,ppid='], { encoding: 'utf8' }).trim().split('\n');
  const pairs = lines.map((line) => line.trim().split(/\s+/).map(Number));
  const from = (id: number): number[] => [
    id,
    ...pairs.flatMap(([child, parent]) => (parent === id ? from(child) : [])),
  ];
  return pid ? from(pid) : [];
}

function memoryOf(driver: ChildProcess): ReturnType<WebKit['memory']> {
  const statuses = familyOf(driver).map((id) => readFileSync(`/proc/${id}/status`, 'utf8'));
  const pages = statuses.filter((status) => /^Name:\s*WebKitWebProces/.test(status));
  const largest = (field: string): number =>
    (Math.max(...pages.map((status) => Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]))) * 1024) / 1e6;
  return { now: largest('VmRSS'), peak: largest('VmHWM') };
}

async function end(child: ChildProcess, signal: NodeJS.Signals): Promise<void> {
  if (child.exitCode !== null || child.signalCode) return;
  spawnSync('kill', ['-s', signal, ...familyOf(child).map(String)]);
  await once(child, 'exit');
}

/** Starts a program on a screen of its own, with a new profile. `env` adds to its environment. */
async function startOnScreen(command: string, args: string[], env: Record<string, string>) {
  const home = mkdtempSync(join(tmpdir(), 'sotto-webkit-'));
  const screen = spawn('Xvfb', ['-displayfd', '1', '-screen', '0', '1280x900x24', '-nolisten', 'tcp'], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const [display] = await once(screen.stdout, 'data');
  const profile = { HOME: home, XDG_CACHE_HOME: home, XDG_DATA_HOME: home, XDG_CONFIG_HOME: home };
  const program = spawn(command, args, {
    stdio: 'ignore',
    env: {
      ...process.env,
      ...profile,
      DISPLAY: `:${String(display).trim()}`,
      NO_AT_BRIDGE: '1',
      // There is no GPU, and software OpenGL would add its own memory to the page's.
      WEBKIT_DISABLE_COMPOSITING_MODE: '1',
      // Safari gives this to every isolated page, and WebKitGTK only when asked.
      JSC_useSharedArrayBuffer: '1',
      ...env,
    },
  });
  async function close(): Promise<void> {
    await end(program, 'SIGKILL');
    await end(screen, 'SIGTERM');
    rmSync(home, { recursive: true, force: true, maxRetries: 10 });
  }
  return { program, close };
}

/**
 * Opens a page that runs by itself, and gives the function that closes the browser. A driven window is a private one,
 * where WebKit stores no Blob in IndexedDB. This is an ordinary window.
 */
export async function openInWebKit(url: string, env: Record<string, string> = {}): Promise<() => Promise<void>> {
  return (await startOnScreen(findWebKit() ?? 'MiniBrowser', [...BROWSER_FLAGS, url], env)).close;
}

/** Starts the browser under its driver. */
export async function launchWebKit(env: Record<string, string> = {}): Promise<WebKit> {
  const port = await freePort();
  const { program: driver, close } = await startOnScreen('WebKitWebDriver', [`--port=${port}`], env);

  async function send<Result>(path: string, body?: object): Promise<Result> {
    const request = body && { method: 'POST', body: JSON.stringify(body) };
    const response = await fetch(`http://127.0.0.1:${port}${path}`, request);
    const { value } = await response.json();
    if (!response.ok) throw new Error(`WebKit: ${value.error}: ${value.message}`);
    return value;
  }

  try {
    const isUp = (): Promise<boolean> => send('/status').then(Boolean, () => false);
    for (const until = Date.now() + START_MS; !(await isUp()) && Date.now() < until; ) await sleep(100);
    const args = ['--automation', ...BROWSER_FLAGS];
    const alwaysMatch = { timeouts: { script: SCRIPT_MS }, 'webkitgtk:browserOptions': { binary: findWebKit(), args } };
    const { sessionId } = await send<{ sessionId: string }>('/session', { capabilities: { alwaysMatch } });
    const session = `/session/${sessionId}`;
    return {
      goto: (url) => send(`${session}/url`, { url }),
      evaluate: (body) => send(`${session}/execute/sync`, { script: `return (async () => {${body}})()`, args: [] }),
      screenshot: async () => Buffer.from(await send<string>(`${session}/screenshot`), 'base64'),
      memory: () => memoryOf(driver),
      close,
    };
  } catch (thrown) {
    await close();
    throw thrown;
  }
}
