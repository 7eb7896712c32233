import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../../scripts/run.ts';
import { consoleReporter } from '../../src/cli/report.ts';
import { resolveSource } from '../../src/cli/sources/resolve.ts';
import type { PeerSpec } from '../page/engine.ts';
import type { Recording } from './corpus.ts';
import { PEERS_FOLDER, runPython } from './python.ts';
import { oneOf } from './settings.ts';

const PEERS = {
  'transformers.js': { format: 'onnx', variants: ['q8', 'fp32', 'q8+fp32', 'fp32+q8'] },
  'whisper.cpp': { format: 'ggml', variants: ['q8_0', 'q5_1', 'q4_0'] },
} as const;

/** The runtimes that Sotto's speed is measured beside. */
export const PEER_NAMES = Object.keys(PEERS) as PeerSpec['engine'][];

/** A word, and the second at which it starts. */
export interface WordStart {
  text: string;
  start: number;
}

/** What faster-whisper heard in a clip. */
export interface Heard {
  text: string;
  language: string;
  words: WordStart[];
}

const checkpointOf = (model: string): Promise<string> => resolveSource(model, consoleReporter()).fetch();

/** Converts the checkpoint for a peer, given as `name` or `name:variant`, and lists the ways to run it. */
export async function preparePeer(peer: string, model: string): Promise<PeerSpec[]> {
  const [name, pinned] = peer.split(':');
  const engine = oneOf('peer', name, PEER_NAMES);
  const { format, variants } = PEERS[engine];
  const chosen = pinned ? [oneOf<string>(`${engine} variant`, pinned, variants)] : variants;
  const folder = join(PEERS_FOLDER, model, format);
  if (!existsSync(folder)) {
    console.error(`Converting ${model} for ${engine}…`);
    const unfinished = `${folder}.partial`;
    rmSync(unfinished, { recursive: true, force: true });
    runPython(`to_${format}`, [await checkpointOf(model), unfinished]);
    renameSync(unfinished, folder);
  }
  return chosen.map((variant) => ({ engine, model, variant }));
}

/** faster-whisper's output for each clip. It is kept until the clip, the request or the program changes. */
export async function fasterWhisper(
  model: string,
  clips: Recording[],
  request: { language?: string; words: boolean },
): Promise<Heard[]> {
  const program = ['reference.py', 'requirements/reference.txt'].map((file) =>
    readFileSync(join(ROOT, 'bench/peers', file), 'utf8'),
  );
  const fileOf = ({ path }: Recording): string => {
    const key = createHash('sha256')
      .update(JSON.stringify([program, request]))
      .update(readFileSync(path));
    return join(PEERS_FOLDER, model, 'faster-whisper', `${key.digest('hex')}.json`);
  };
  const missing = clips.filter((clip) => !existsSync(fileOf(clip)));
  if (missing.length > 0) {
    console.error(`Running faster-whisper on ${missing.length} clips…`);
    const input = { ...request, checkpoint: await checkpointOf(model), files: missing.map(({ path }) => path) };
    const results: Heard[] = JSON.parse(runPython('reference', [], input));
    mkdirSync(dirname(fileOf(missing[0])), { recursive: true });
    for (const [index, clip] of missing.entries()) writeFileSync(fileOf(clip), JSON.stringify(results[index]));
  }
  return clips.map((clip) => JSON.parse(readFileSync(fileOf(clip), 'utf8')));
}
