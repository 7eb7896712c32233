import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Recording } from './corpus.ts';
import { PEERS_FOLDER, runPython } from './python.ts';

/** Each text in a synthetic voice: one of flite's, such as `slt`, or of Piper's, such as `en_US-john-medium`. They are kept. */
export function spokenBy(voice: string, texts: readonly string[]): Recording[] {
  mkdirSync(join(PEERS_FOLDER, 'voices', voice), { recursive: true });
  const recordings = texts.map((text) => {
    const file = `voices/${voice}/${createHash('sha256').update(text).digest('hex').slice(0, 16)}.wav`;
    return { id: `${voice}: ${text}`, reference: text, path: join(PEERS_FOLDER, file), url: `/peers/${file}` };
  });
  const missing = recordings.filter(({ path }) => !existsSync(path)).map((own) => [`${own.reference}.`, own.path]);
  if (!voice.includes('-')) {
    for (const [text, path] of missing) execFileSync('flite', ['-voice', voice, '-t', text, '-o', path]);
  } else if (missing.length > 0) runPython('speak', [voice], missing);
  return recordings;
}
