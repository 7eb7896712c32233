import { spawn } from 'node:child_process';
import { SottoError } from '../../errors.ts';
import { PYTHON_LAUNCHER, pythonCommand } from '../paths.ts';

const SIGNALS = ['SIGINT', 'SIGTERM'];
const UNCHANGED = 'No pack was written or changed.';
const [BAD_REQUEST, INTERRUPTED] = [2, 130];

/** Runs a module of training/ in Sotto's own environment, which the launcher sets up. It talks on this terminal. */
export async function runPython(module: string, args: string[]): Promise<void> {
  const python = pythonCommand();
  const child = spawn(python, [PYTHON_LAUNCHER, '--module', module, ...args], { stdio: ['ignore', 2, 2] });
  const stop = (): void => void child.kill();
  for (const signal of SIGNALS) process.on(signal, stop);
  const code = await new Promise((resolve) => child.on('error', resolve).on('close', resolve));
  for (const signal of SIGNALS) process.off(signal, stop);

  if (code instanceof Error) {
    const remedy = 'Install Python 3.11 or later, or name it in SOTTO_PYTHON.';
    throw new SottoError('backend-failed', `Quantizing needs Python, and ${python} did not start. ${remedy}`);
  }
  if (child.killed || code === INTERRUPTED || SIGNALS.includes(child.signalCode ?? '')) {
    throw new SottoError('aborted', `Stopped. ${UNCHANGED}`);
  }
  if (code === 0) return;
  const cause = child.signalCode
    ? 'Python was killed, most likely for lack of memory'
    : 'Quantizing failed, as told above';
  throw new SottoError(code === BAD_REQUEST ? 'invalid-option' : 'backend-failed', `${cause}. ${UNCHANGED}`);
}
