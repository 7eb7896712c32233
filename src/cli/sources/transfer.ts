import { closeSync, constants, existsSync, fstatSync, openSync, renameSync, rmSync, writeSync } from 'node:fs';
import { basename } from 'node:path';
import type { Reporter } from '../../convert/report.ts';
import { SottoError } from '../../errors.ts';
import { checkStatus, describeStatus, persist, type RetryOptions } from '../../platform/retry.ts';
import { hasHash } from '../files.ts';
import { megabytes } from '../report.ts';
import { fetchByProxy } from './proxy.ts';

/** A file on a server. Its `hash` is a SHA-256, or the SHA-1 by which Git knows it. */
export interface RemoteFile {
  url: string;
  headers: Record<string, string>;
  hash: string;
  bytes?: number;
}

/** The hub counts requests over five minutes. */
const LONGEST_WAIT_MS = 310_000;

/** Waits out the hub's rate limit, and says so. */
export function rateLimitOptions(reporter: Reporter): Pick<RetryOptions, 'longestWaitMs' | 'onWait'> {
  const onWait = (ms: number): void => reporter.note(`The hub asks for a pause. Waiting ${Math.ceil(ms / 1000)} s.`);
  return { longestWaitMs: LONGEST_WAIT_MS, onWait };
}

/** Goes on from what `partial` holds. Writes name their position, so two pulls at once write the same bytes. */
async function fill(remote: RemoteFile, partial: string, name: string, reporter: Reporter): Promise<void> {
  const file = openSync(partial, constants.O_WRONLY | constants.O_CREAT);
  let received = fstatSync(file).size;
  try {
    await persist(
      name,
      { remedy: 'Run the command again: it goes on from where it stopped.', ...rateLimitOptions(reporter) },
      async (signal, alive) => {
        const headers = { ...remote.headers, ...(received > 0 && { Range: `bytes=${received}-` }) };
        const response = await fetchByProxy(remote.url, { headers, signal });
        if (response.status === 416) return;
        checkStatus(
          response,
          () => new SottoError('network', `The hub refused ${name} (${describeStatus(response)}).`),
        );
        if (response.status !== 206) received = 0;
        const total = remote.bytes ?? received + Number(response.headers.get('content-length'));
        for await (const chunk of response.body ?? []) {
          try {
            for (let done = 0; done < chunk.length; ) done += writeSync(file, chunk, done, undefined, received + done);
          } catch (cause) {
            throw new SottoError('storage', `Could not write ${partial}. Free some space, or set SOTTO_CACHE.`, {
              cause,
            });
          }
          received += chunk.length;
          alive(received);
          if (total >= received) reporter.progress(`Downloading ${name} (${megabytes(total)})`, received / total);
        }
        if (received < total) throw new Error('the connection closed early');
      },
    );
  } finally {
    closeSync(file);
  }
}

/** Makes `path` a checked copy of a remote file. A broken download resumes, in this run or a later one. */
export async function transfer(remote: RemoteFile, path: string, reporter: Reporter): Promise<void> {
  const partial = `${path}.${remote.hash.slice(0, 16)}.partial`;
  // The second try starts afresh, in case the fault lay in what an earlier run left.
  for (let tries = 0; tries < 2; tries++) {
    if (await hasHash(path, remote.hash)) return;
    await fill(remote, partial, basename(path), reporter);
    if ((await hasHash(partial, remote.hash)) && existsSync(partial)) return renameSync(partial, path);
    rmSync(partial, { force: true });
  }
  throw new SottoError(
    'checkpoint-invalid',
    `The hub's ${basename(path)} does not have the expected hash, ${remote.hash}. Check HF_ENDPOINT and any proxy.`,
  );
}
