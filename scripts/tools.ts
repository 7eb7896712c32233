import { findChromium } from './chromium.ts';
import { hasCommand, succeeds } from './run.ts';

/** A program that tests or benchmarks run. Debian's package has the same name. */
export type Tool = 'chromium' | 'ffmpeg' | 'flite';

const isPresent = (tool: Tool): boolean => (tool === 'chromium' ? findChromium() !== undefined : hasCommand(tool));

function installFromSystem(tools: Tool[]): void {
  if (hasCommand('apt-get')) {
    // `sudo -n` fails where a password is needed, so a test run never stops at a prompt.
    const asRoot = process.getuid?.() === 0 ? [] : ['sudo', '-n'];
    const [command, ...prefix] = [...asRoot, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq'];
    succeeds(command, [...prefix, 'update']);
    // One at a time, since not every system has every package.
    for (const tool of tools) succeeds(command, [...prefix, 'install', '-y', '--no-install-recommends', tool]);
  } else if (hasCommand('brew')) {
    for (const tool of tools) if (tool !== 'chromium') succeeds('brew', ['install', tool]);
  }
}

/** Installs the tools that are missing, and throws if it cannot. */
export function ensureTools(tools: Tool[]): void {
  const missing = () => tools.filter((tool) => !isPresent(tool));
  if (missing().length === 0) return;
  console.error(`Installing ${missing().join(', ')}…`);
  installFromSystem(missing());
  if (missing().includes('chromium')) {
    succeeds(process.execPath, ['node_modules/playwright-core/cli.js', 'install', '--no-shell', 'chromium']);
  }
  if (missing().length > 0) {
    throw new Error(
      `Could not install ${missing().join(', ')}. Install it with your system's package manager and run this again. ` +
        'SOTTO_CHROMIUM can name any Chrome or Chromium.',
    );
  }
}
