import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { ROOT } from '../../scripts/run.ts';
import { consoleReporter } from '../../src/cli/report.ts';
import { resolveSource } from '../../src/cli/sources/resolve.ts';
import type { PeerSpec } from '../page/engine.ts';
import type { Timed } from '../page/main.ts';
import type { Recording } from './corpus.ts';
import { PEERS_FOLDER, runPython } from './python.ts';
import { oneOf } from './settings.ts';

const PEERS = {
  'transformers.js': { format: 'onnx', variants: ['q8', 'fp32', 'q8+fp32', 'fp32+q8'] },
  'whisper.cpp': { format: 'ggml', variants: ['q8_0', 'q5_1', 'q4_0'] },
} as const;

/** The runtimes that Sotto's speed is measured beside. */
export const PEER_NAMES = Object.keys(PEERS) as PeerSpec['engine'][];

/** The peer that runs outside the browser. */
export const NATIVE_PEER = 'faster-whisper';

/** A word, and the second at which it starts. */
export interface WordStart {
  text: string;
  start: number;
}

/** What faster-whisper heard in a clip. */
export interface PeerTranscript {
  text: string;
  language: string;
  words: WordStart[];
}

/** The folder of the checkpoint in a peer's format. It is converted the first time. */
async function converted(model: string, format: 'onnx' | 'ggml' | 'ctranslate2'): Promise<string> {
  const folder = join(PEERS_FOLDER, model, format);
  if (existsSync(folder)) return folder;
  console.error(`Converting ${model} to ${format}…`);
  const unfinished = `${folder}.partial`;
  rmSync(unfinished, { recursive: true, force: true });
  runPython(`to_${format}`, [await resolveSource(model, consoleReporter()).fetch(), unfinished]);
  renameSync(unfinished, folder);
  return folder;
}

/** Converts the checkpoint for a peer, given as `name` or `name:variant`, and lists the ways to run it. */
export async function preparePeer(peer: string, model: string): Promise<PeerSpec[]> {
  const [name, pinned] = peer.split(':');
  const engine = oneOf('peer', name, PEER_NAMES);
  const { format, variants } = PEERS[engine];
  const chosen = pinned ? [oneOf<string>(`${engine} variant`, pinned, variants)] : variants;
  await converted(model, format);
  return chosen.map((variant) => ({ engine, model, variant }));
}

/** As `main` in bench/peers/reference.py reads it. */
interface Request {
  precision: 'float32' | 'int8';
  threads: number;
  language?: string;
  words: boolean;
  /** Its own defaults (five beams, the previous text, timestamps, and sampling after a failure), in place of greedy decoding. */
  defaults?: boolean;
}

async function runFasterWhisper(
  model: string,
  clips: Recording[],
  request: Request,
): Promise<(PeerTranscript & Timed)[]> {
  const input = { ...request, model: await converted(model, 'ctranslate2'), files: clips.map(({ path }) => path) };
  return JSON.parse(runPython('reference', [], input));
}

/** Times native faster-whisper in INT8 on English recordings, after one that warms it. */
export async function timeFasterWhisper(model: string, warmUp: Recording, recordings: Recording[]): Promise<Timed[]> {
  const request = { precision: 'int8', threads: availableParallelism(), language: 'en', words: false } as const;
  const [, ...runs] = await runFasterWhisper(model, [warmUp, ...recordings], request);
  return runs.map(({ text, ms }) => ({ text, ms }));
}

/** faster-whisper's output for each clip, by default in float32. It is kept until the clip, the request or the program changes. */
export async function fasterWhisper(
  pack: string,
  clips: Recording[],
  request: Pick<Request, 'language' | 'words' | 'defaults'> & Partial<Pick<Request, 'precision'>>,
): Promise<PeerTranscript[]> {
  const model = pack.replace(/-(compact|exact).*/, '');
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
    // Its threads spin while they wait, so several crawl on a machine that has other work.
    const results = await runFasterWhisper(model, missing, { precision: 'float32', ...request, threads: 1 });
    mkdirSync(dirname(fileOf(missing[0])), { recursive: true });
    for (const [index, clip] of missing.entries()) writeFileSync(fileOf(clip), JSON.stringify(results[index]));
  }
  return clips.map((clip) => JSON.parse(readFileSync(fileOf(clip), 'utf8')));
}
